"""Choosing an EEG model's channels, rate and scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from ...c_kernels._native import lib
from ...recordings import Recording
from ...recordings.montage import find_channel, scalp_channels
from ..recipe import Recipe
from .task import Flag, Options


@dataclass(frozen=True, kw_only=True)
class EegOptions(Options):
    """What every EEG task is told."""

    channels: Annotated[str | None, Flag("Channel names between commas.")] = None


def eeg_channels(options: EegOptions, recordings: Sequence[Recording]) -> tuple[str, ...]:
    """The channels that the options name, or else the scalp channels that all recordings share."""
    if options.channels is not None:
        names = [name.strip() for name in options.channels.split(",") if name.strip()]
    elif not recordings:
        raise ValueError(
            "there is no recording to take the channels from. Name them with --channels, as "
            "`vitalbit features` printed them."
        )
    else:
        names = [channel.name for channel in scalp_channels(recordings[0])]
        for recording in recordings:
            names = [name for name in names if find_channel(recording, name) is not None]
            if not names:
                raise recording.lacks(
                    "EEG channel that the recordings before it share",
                    "Leave it out, or give --channels.",
                )
    if not 1 <= len(names) <= lib.VB_MAX_CHANNELS:
        raise ValueError(
            f"a model takes 1 to {lib.VB_MAX_CHANNELS} channels, not {len(names)}. "
            "Name them with --channels."
        )
    return tuple(names)


def table_rate_hz(recipe: Recipe, default_hz: float, limits_hz: tuple[float, float]) -> float:
    """The recipe's rate, to the millihertz, if it is within the limits."""
    rate_hz = default_hz if recipe.rate_hz is None else recipe.rate_hz
    if not limits_hz[0] <= rate_hz <= limits_hz[1]:
        raise ValueError(
            f"this front end takes {limits_hz[0]:g} to {limits_hz[1]:g} Hz, not {rate_hz:g}. "
            "Check --table-rate."
        )
    return round(float(rate_hz), 3)
