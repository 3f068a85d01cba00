"""A recording, whatever file it came from. Samples are read on demand, a stretch at a time."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ?")
"""WFDB's annotation symbols that mark a QRS complex."""

_NANOVOLTS = {"v": 10**9, "mv": 10**6, "uv": 10**3, "\u03bcv": 10**3, "nv": 1}


class RecordingError(ValueError):
    """A recording cannot be used. The message names the file, the cause and the remedy."""


Result = TypeVar("Result")


def without_failures(results: Sequence[Result | RecordingError]) -> list[Result]:
    """Warn of each recording that failed, and keep the rest. If all failed, raise the first."""
    errors = [each for each in results if isinstance(each, RecordingError)]
    if errors and len(errors) == len(results):
        raise errors[0]
    for error in errors:
        warnings.warn(f"left out: {error}", stacklevel=3)
    return [each for each in results if not isinstance(each, RecordingError)]


@contextmanager
def blaming(path: Path, fault: str) -> Iterator[None]:
    """Libraries raise whatever their parsers happen to hit; name the file instead."""
    try:
        yield
    except Exception as error:
        raise RecordingError(f"{path} {fault} ({error}). Copy it again.") from error


@dataclass(frozen=True)
class Channel:
    """One signal."""

    name: str
    unit: str
    rate_hz: float
    length: int
    read: Callable[[int, int], NDArray[np.float64]] = field(repr=False)
    """Gives samples `start` to `stop` in `unit`, with NaN for those that are missing."""

    @property
    def nanovolts(self) -> int | None:
        """In one of its units, if that is a voltage."""
        return _NANOVOLTS.get(self.unit.replace(" ", "").casefold())

    @classmethod
    def of(cls, samples: ArrayLike, rate_hz: float, name: str = "ECG", unit: str = "mV") -> Self:
        """A channel held in memory."""
        values = np.asarray(samples, dtype=np.float64)
        if values.ndim != 1:
            raise RecordingError(f"a channel has one dimension, not shape {values.shape}.")
        return cls(name, unit, rate_hz, len(values), lambda start, stop: values[start:stop])


@dataclass(frozen=True, eq=False)
class Annotations:
    """Marks in time, in order, with WFDB's symbols: beats, rhythm changes, notes."""

    time_s: NDArray[np.float64]
    symbols: NDArray[np.str_]
    notes: NDArray[np.str_]

    @property
    def beats_s(self) -> NDArray[np.float64]:
        """The times of the beats, and of flutter waves."""
        return self.time_s[np.isin(self.symbols, [*BEAT_SYMBOLS, "!"])]


@dataclass(frozen=True, eq=False)
class Spans:
    """Labelled stretches of time, in order of their starts."""

    start_s: NDArray[np.float64]
    end_s: NDArray[np.float64]
    labels: NDArray[np.str_]

    def only(self, rows: NDArray[np.bool_]) -> Self:
        """Some of them."""
        return type(self)(self.start_s[rows], self.end_s[rows], self.labels[rows])

    def at(self, time_s: NDArray[np.float64]) -> NDArray[np.intp]:
        """For times in order, the index of the last span that holds each, or -1."""
        found = np.full(len(time_s), -1)
        firsts, ends = np.searchsorted(time_s, [self.start_s, self.end_s])
        for index, (first, end) in enumerate(zip(firsts, ends, strict=True)):
            found[first:end] = index
        return found


@dataclass(frozen=True, eq=False)
class Recording:
    """Channels and annotations from one subject."""

    name: str
    channels: tuple[Channel, ...]
    subject: str = ""
    """Recordings of one person share this; the name if none is given."""
    source: str = ""
    """Where it came from, for messages; the name if none is given."""
    annotators: Mapping[str, Callable[[], Annotations]] = field(default_factory=dict, repr=False)
    """A reader for each set of annotations, by its WFDB name, such as `atr`."""
    beats_s: NDArray[np.float64] | None = field(default=None, repr=False)
    """Beat times, in order. A front end that takes them is given them instead of the signal."""
    spans: Callable[[], Spans] | None = field(default=None, repr=False)
    """A reader for its labelled stretches, from `labels.csv` or the like."""
    chosen: bool = False
    """The user picked its one channel."""
    session: str = ""
    """Files that were cut from one recording share this; the name if none is given."""

    def __post_init__(self) -> None:
        for name in ("subject", "source", "session"):
            object.__setattr__(self, name, getattr(self, name) or self.name)

    @property
    def duration_s(self) -> float:
        """The length of the longest channel; without channels, the time of the last beat."""
        if self.channels or self.beats_s is None:
            return max((channel.length / channel.rate_hz for channel in self.channels), default=0.0)
        return float(self.beats_s.max(initial=0))

    def annotations(self, annotator: str) -> Annotations:
        """Read one set of annotations."""
        if annotator not in self.annotators:
            raise RecordingError(
                f"{self.source} has no labels. Put {self.name}.{annotator} beside it."
            )
        return self.annotators[annotator]()

    def labelled_spans(self, sources: str) -> Spans:
        """Read the spans. `sources` tells the user where the task looks for them."""
        if self.spans is None:
            raise RecordingError(f"{self.source} has no labels. Put {sources} beside it.")
        return self.spans()

    def head(self, seconds: float | None) -> Self:
        """The same recording with its signals cut off after `seconds`, if that is given."""
        if seconds is None:
            return self
        if not seconds > 0:
            raise RecordingError(f"--seconds must be above 0, not {seconds:g}.")
        channels = tuple(
            replace(channel, length=round(min(channel.length, seconds * channel.rate_hz)))
            for channel in self.channels
        )
        beats_s = None if self.beats_s is None else self.beats_s[self.beats_s <= seconds]
        return replace(self, channels=channels, beats_s=beats_s)

    def keeping(self, channel_name: str | None) -> Self:
        """The same recording with only the named channel, which then serves whatever its name."""
        if channel_name is None:
            return self
        for channel in self.channels:
            if channel.name.casefold() == channel_name.strip().casefold():
                return replace(self, channels=(channel,), chosen=True)
        raise self.lacks(f"channel {channel_name!r}", "Name one of those with --channel.")

    def lacks(self, what: str, remedy: str) -> RecordingError:
        """The error for a channel that is not there."""
        found = ", ".join(channel.name for channel in self.channels) or (
            "no signals" if self.beats_s is None else "only beat times"
        )
        return RecordingError(f"{self.source} has no {what} (found: {found}). {remedy}")
