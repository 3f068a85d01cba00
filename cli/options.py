"""The arguments that commands share."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from ..recordings import Recording
    from ..train import Recipe

ModelFile = Annotated[Path, Argument(metavar="MODEL", help="A .vbm model or a .vbt table.")]
Data = Annotated[list[Path], Argument(metavar="DATA...", help="Recordings, or folders of them.")]
Folder = Annotated[Path, Option("-o", "--output", metavar="DIR", help="The folder to write to.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]

Records = Annotated[str | None, Option(help="Use only these: names between commas, ds1 or ds2.")]
Channel = Annotated[str | None, Option(help="The ECG channel. By default the best lead, by name.")]
Rate = Annotated[float | None, Option(metavar="HZ", help="The recordings' sample rate.")]
Unit = Annotated[
    str | None, Option(help="The recordings' unit: V, mV or uV; s or ms for RR intervals.")
]
Seconds = Annotated[float | None, Option(help="Use only the start of each recording.")]

Classifier = Annotated[str | None, Option("--model", help="The classifier; the task's by default.")]
Features = Annotated[str, Option(help="The task's set of features.")]
Seed = Annotated[int, Option(help="The same data and seed give the same model.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="A parameter of the classifier; may be repeated."),
]
Rules = Annotated[
    Path | None, Option(metavar="FILE", help="Your own rules; implies --model fuzzy-expert.")
]
TableRate = Annotated[float | None, Option(metavar="HZ", help="The device's sample rate.")]
Scale = Annotated[float | None, Option(help="Microvolts in one count of the device's samples.")]

Board = Annotated[str, Option(help="nrf51822 or nrf52832.")]
PORT_HELP = "A serial port, a pyserial URL, or sim://BOARD."
Port = Annotated[str | None, Option(metavar="URL", help=PORT_HELP)]
Flash = Annotated[bool, Option("--flash", help="Flash the table first. sim:// always does.")]


def load_recordings(
    paths: list[Path],
    records: str | None = None,
    channel: str | None = None,
    rate: float | None = None,
    unit: str | None = None,
    seconds: float | None = None,
) -> "list[Recording]":
    """Open the recordings, as the flags say."""
    from ..recordings import find_recordings

    found = find_recordings(paths, records, rate_hz=rate, unit=unit)
    return [recording.keeping(channel).head(seconds) for recording in found]


def recipe(
    model: str | None,
    features: str,
    rules: Path | None,
    settings: list[str] | None,
    seed: int,
    table_rate: float | None,
    scale_uv: float | None,
) -> "Recipe":
    """The training flags as one value."""
    from ..recordings.text_table import read_text
    from ..train import Recipe

    parameters = _parse_settings(settings)
    if rules is not None:
        parameters["rules"] = read_text(rules)
    return Recipe(
        classifier=model or ("fuzzy-expert" if rules else None),
        parameters=parameters,
        features=features,
        rate_hz=table_rate,
        scale_uv=scale_uv,
        seed=seed,
    )


def _parse_settings(settings: list[str] | None) -> dict[str, Any]:
    """`NAME=VALUE` pairs, where a value is JSON or else a word."""
    parsed = {}
    for setting in settings or ():
        name, equals, text = setting.partition("=")
        if not equals:
            raise ValueError(f"--set takes NAME=VALUE, not {setting!r}.")
        try:
            value = json.loads(text)
        except ValueError:
            value = text
        parsed[name.strip().replace("-", "_")] = value
    return parsed
