"""All that a program can rely on, as one line for each promise."""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re
from pathlib import Path

from vitalbit import c_kernels
from vitalbit.c_kernels._native import ffi, lib
from vitalbit.cli.main import COMMANDS, main
from vitalbit.export import load_table
from vitalbit.recordings import simulate_assr, simulate_ecg, simulate_seizure
from vitalbit.recordings.simulated_ecg import write_record
from vitalbit.train.tasks import TASKS

PACKAGES = ("c_kernels", "recordings", "firmware_sim", "train", "export", "runtime")


def python_lines():
    for package in PACKAGES:
        module = importlib.import_module(f"vitalbit.{package}")
        for name in module.__all__:
            yield from _describe(f"{package}.{name}", getattr(module, name))


def _describe(name, thing):
    yield name
    if inspect.isclass(thing):
        ours = [kind for kind in thing.__mro__ if kind.__module__.startswith("vitalbit")]
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        yield from (f"{name}.{field.name}" for field in fields)
        for member in {member for kind in ours for member in vars(kind)}:
            if not member.startswith("_") and not re.fullmatch(r"set_\w+_request", member):
                yield from _describe(f"{name}.{member}", getattr(thing, member))
        if not any("__init__" in vars(kind) for kind in ours):
            return
    elif not inspect.isroutine(thing):
        return
    for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
        word = f"{'*' if parameter.kind is parameter.KEYWORD_ONLY else place}:{parameter.name}"
        yield f"{name}({word})"
        if isinstance(parameter.default, bool | int | float | str | tuple | None):
            yield f"{name}({word}={parameter.default!r})"
        elif (
            parameter.default is parameter.empty and parameter.kind is not parameter.VAR_POSITIONAL
        ):
            yield f"{name} requires {parameter.name}"


def c_lines():
    header = (Path(c_kernels.__file__).parent / "device" / "vitalbit.h").read_text()
    code = re.sub(r"/\* Private\. \*/[^}]*|/\*.*?\*/", "", header, flags=re.DOTALL)
    for name in set(re.findall(r"\bVB_\w+(?= =)", code)) - {"VB_FORMAT_VERSION"}:
        yield f"C {name} = {getattr(lib, name)}"
    for name in re.findall(r"\b(vb_\w+)\(", code):
        yield f"C {name}: {ffi.typeof(getattr(lib, name)).cname}"
    for body, name in re.findall(r"typedef struct \{([^}]*)\} (\w+);", code):
        for place, (field, layout) in enumerate(ffi.typeof(name).fields):
            if re.search(rf"\b{field};", body):
                yield f"C {name}.{field}: {layout.type.cname}, field {place}"


def flag_lines():
    for command in (each.__name__ for each in COMMANDS):
        yield f"vitalbit {command}"
        tasks = [[task] for task in TASKS] if command in {"train", "evaluate"} else [[]]
        for task in tasks:
            usage = _output(command, *task, "--help")
            for flags in re.findall(r"^  (-[\w-]+(?:(?:, | / )-[\w-]+)*)", usage, re.MULTILINE):
                yield from (f"vitalbit {command} {flag}" for flag in re.findall(r"[\w-]+", flags))


def output_lines(models, folder):
    """`models` is a folder of frozen ones, and `folder` is for scratch files."""
    made = (
        simulate_ecg(7, seconds=100, episodes=True),
        simulate_seizure(7),
        simulate_assr(7, 20, 500),
    )
    for name, recording in zip(("ecg7", "eeg7", "assr7"), made, strict=True):
        write_record(dataclasses.replace(recording, name=name), folder)
    first_class = load_table(models / "assr-svm.vbt").classes[0]
    rows = ["file,start_s,end_s,label", "eeg7,60,90,seizure", f"assr7,0,20,{first_class}"]
    (folder / "labels.csv").write_text("\n".join(rows))
    record = folder / "ecg7.hea"
    beats, rhythm = (models / name for name in ("beats-gmlvq.vbm", "rhythm-anfis.vbm"))
    for command, *arguments in (
        ("evaluate", beats, record),
        ("evaluate", rhythm, record),
        ("evaluate", models / "seizure-lda.vbt", folder / "eeg7"),
        ("evaluate", models / "assr-svm.vbt", folder / "assr7"),
        ("verify", beats, record),
        ("explain", beats, record, "--at", 9),
        ("profile", beats, record, "--seconds", 5),
        ("info", "--port", "sim://nrf51822"),
    ):
        text = _output(command, *arguments, "--json").replace(folder.name, "FOLDER")
        yield from (f"vitalbit {command} --json {key}" for key in _keys(json.loads(text)))
    _output("run", beats, record, "-o", folder)
    header = record.with_suffix(".csv").read_text().splitlines()[0]
    yield from (f"vitalbit run column {n}: {name}" for n, name in enumerate(header.split(",")))


def _keys(value, prefix=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{prefix}.{key}"
            yield from _keys(inner, f"{prefix}.{key}")
    elif isinstance(value, list) and value:
        yield from _keys(value[0], f"{prefix}[]")


def _output(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([str(argument) for argument in arguments])
    return text.getvalue()


def surface(models, folder):
    return {*python_lines(), *c_lines(), *flag_lines(), *output_lines(models, folder)}
