"""EDF, EDF+ and BDF, through the `edfio` package."""

import re
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .databases import subject_of
from .event_files import sidecar_spans
from .recording import Channel, Recording, RecordingError, Spans, blaming

SUFFIXES = (".edf", ".bdf")

_LONGEST_S = 366 * 24 * 3600
_HEADER_BYTES = 256
_DUMMY_NAMES = {"", "-", "."}


def open_edf(path: Path, rate_hz: float | None, unit: str | None) -> Recording:
    """Open a file. Its annotations, or those of a hypnogram file beside it, become its spans."""
    edf = _read(path)
    with blaming(path, "has a damaged header"):
        onsets_s = _record_onsets(path, edf) if edf.reserved[3:5] == "+D" else None
        channels = tuple(
            _channel(signal, edf.num_data_records, onsets_s, rate_hz, unit)
            for signal in edf.signals
            if signal.label.strip() not in _DUMMY_NAMES and signal.digital_min != signal.digital_max
        )
    if any(
        not 0 < channel.rate_hz < np.inf or channel.length > _LONGEST_S * channel.rate_hz
        for channel in channels
    ):
        raise RecordingError(
            f"{path} claims no sample rate, or over a year of signal. Copy it again."
        )
    source = _hypnogram_of(path) or (path if edf.reserved[3:4] == "+" else None)
    inside = None if source is None else partial(_read_annotations, source)
    spans = (sidecar_spans(path, channels[0].rate_hz) if channels else None) or inside
    return Recording(path.stem, channels, subject_of(path.stem), str(path), spans=spans)


def is_hypnogram(path: Path) -> bool:
    """Whether a file is named as the stages of another recording."""
    return path.suffix.lower() in SUFFIXES and path.stem.lower().endswith("hypnogram")


def _read(path: Path) -> Any:
    import edfio

    with path.open("rb") as file:
        is_bdf = file.read(1) == b"\xff"
    with (
        blaming(path, "is not a readable EDF file"),
        warnings.catch_warnings(record=True) as faults,
    ):
        warnings.simplefilter("always")
        edf = (edfio.read_bdf if is_bdf else edfio.read_edf)(path, header_encoding="latin-1")
        with path.open("rb") as file:
            stated = int(file.read(_HEADER_BYTES)[236:244])
    if edf.num_data_records < stated:
        raise RecordingError(
            f"{path} is cut short: it has {edf.num_data_records:,} of the {stated:,} records that "
            "its header states. Copy it again."
        )
    if faults and stated >= 0:  # -1 is how a file that is still being written says so
        warnings.warn(f"{path} is longer than its header states; all of it is used.", stacklevel=1)
    return edf


def _channel(
    signal: Any,
    records: int,
    onsets_s: NDArray[np.float64] | None,
    rate_hz: float | None,
    unit: str | None,
) -> Channel:
    stated_hz = signal.sampling_frequency
    per_record = signal.samples_per_data_record
    length = per_record * records

    def read(start: int, stop: int) -> NDArray[np.float64]:
        return np.asarray(signal.get_data_slice(start / stated_hz, stop / stated_hz))

    reader: Callable[[int, int], NDArray[np.float64]] = read
    if onsets_s is not None:
        firsts = np.rint(onsets_s * stated_hz).astype(np.int64)
        reader, length = partial(_read_with_gaps, read, firsts, per_record), firsts[-1] + per_record
    stated_unit = _text(signal.physical_dimension)
    return Channel(
        _text(signal.label), unit or stated_unit, rate_hz or stated_hz, int(length), reader
    )


def _read_with_gaps(
    read: Callable[[int, int], NDArray[np.float64]],
    firsts: NDArray[np.int64],
    per_record: int,
    start: int,
    stop: int,
) -> NDArray[np.float64]:
    """Samples by their place in time, where record `i` starts at sample `firsts[i]`."""
    wanted = np.arange(start, stop)
    records = np.searchsorted(firsts, wanted, side="right") - 1
    offsets = wanted - firsts[records]
    stored = (records * per_record + offsets)[offsets < per_record]
    samples = np.full(len(wanted), np.nan)
    if len(stored):
        samples[offsets < per_record] = read(stored[0], stored[-1] + 1)[stored - stored[0]]
    return samples


def _record_onsets(path: Path, edf: Any) -> NDArray[np.float64]:
    """When each record of an EDF+D file starts, from the first; edfio does not say."""
    with path.open("rb") as file:
        header = file.read(edf.bytes_in_header_record)
        count, width = int(header[252:256]), 3 if header[0] == 0xFF else 2
        names = [header[256 + 16 * i :][:16] for i in range(count)]
        sizes = [width * int(header[256 + 216 * count + 8 * i :][:8]) for i in range(count)]
        clock = next(i for i, name in enumerate(names) if name.startswith(b"DF Annotations", 1))
        onsets = []
        for record in range(edf.num_data_records):
            file.seek(len(header) + record * sum(sizes) + sum(sizes[:clock]))
            onsets.append(float(file.read(sizes[clock]).partition(b"\x14")[0]))
    if not np.all(np.diff(onsets) >= 0.999 * edf.data_record_duration):
        raise ValueError("its records overlap in time")
    return np.array([onset - onsets[0] for onset in onsets])


def _hypnogram_of(path: Path) -> Path | None:
    """`night-Hypnogram.edf`; or as Sleep-EDF has it, `SC4001EC-Hypnogram` for `SC4001E0-PSG`."""
    stem = re.escape(path.stem)
    if path.stem.upper().endswith("-PSG"):
        stem = re.escape(path.stem[:-5]) + "."
    pattern = re.compile(rf"{stem}[-_. ]?hypnogram\.[eb]df", re.IGNORECASE)
    return next(
        (file for file in sorted(path.parent.iterdir()) if pattern.fullmatch(file.name)), None
    )


def _read_annotations(path: Path) -> Spans:
    edf = _read(path)
    with blaming(path, "has damaged annotations"):
        marks = edf.annotations
    starts_s = np.array([mark.onset for mark in marks], float)
    ends_s = starts_s + [mark.duration or 0 for mark in marks]
    return Spans(starts_s, ends_s, np.array([mark.text for mark in marks], str))


def _text(field: str) -> str:
    """A header field that was read as Latin-1, but may be UTF-8."""
    try:
        return field.encode("latin-1").decode().strip()
    except UnicodeError:
        return field.strip()
