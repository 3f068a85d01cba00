"""PhysioNet's WFDB records, through the `wfdb` package."""

import glob
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .databases import subject_of
from .recording import Annotations, Channel, Recording, RecordingError, blaming

HEADER = ".hea"
_DETECTORS = ("ecg", "qrs", "gqrs", "wqrs", "sqrs")
BEAT_FILES = tuple(f".{annotator}" for annotator in ("atr", *_DETECTORS))

_LARGEST_HEADER_BYTES = 1 << 24
_BYTES_A_SAMPLE = {
    **{"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4},
    **{"212": 3 / 2, "310": 4 / 3, "311": 4 / 3},
}


def open_wfdb(header_path: Path, rate_hz: float | None, unit: str | None) -> Recording:
    """Open the record that a `.hea` file describes."""
    import wfdb  # it brings pandas with it

    # An absolute path can never be taken for a URL or a PhysioNet name.
    base = str(header_path.absolute().with_suffix(""))
    with blaming(header_path, "is not a readable WFDB header"):
        if header_path.stat().st_size > _LARGEST_HEADER_BYTES:
            raise ValueError(f"it has more than {_LARGEST_HEADER_BYTES:,} bytes")
        header = wfdb.rdheader(base, rd_segments=True)
        layout = header
        if isinstance(header, wfdb.MultiRecord):
            layout = next(segment for segment in header.segments if segment is not None)
        if not header.fs > 0 or len(layout.file_name or ()) != header.n_sig:
            raise ValueError("its rate is 0, or it lists too few signals")
        frames = header.sig_len
        if frames is None and header.n_sig:
            frames = wfdb.rdrecord(base, physical=False).sig_len

    def read(index: int, start: int, stop: int) -> NDArray[np.float64]:
        if layout is header:
            _check_length(header_path, header, index, frames)
        per_frame = layout.samps_per_frame[index]
        # Format 8 stores differences, so it can only be read from its start.
        first = 0 if layout.fmt[index] == "8" else start // per_frame
        with blaming(header_path, "has a damaged signal file"):
            record = wfdb.rdrecord(
                base,
                sampfrom=first,
                sampto=-(-stop // per_frame) if header.sig_len is not None else None,
                channels=[index],
                smooth_frames=False,
            )
        samples: NDArray[np.float64] = record.e_p_signal[0]
        return samples[start - first * per_frame :][: stop - start]

    channels = tuple(
        Channel(
            name=layout.sig_name[index] or f"signal {index}",
            unit=unit or layout.units[index] or "mV",
            rate_hz=(rate_hz or header.fs) * layout.samps_per_frame[index],
            length=frames * layout.samps_per_frame[index],
            read=partial(read, index),
        )
        for index in range(header.n_sig)
    )
    annotators = {
        path.suffix[1:]: partial(read_annotations, path, header.fs, rate_hz or header.fs)
        for path in header_path.parent.glob(glob.escape(header_path.stem) + ".*")
        if path != header_path
        and path.stem == header_path.stem
        and path.name not in (layout.file_name or ())
    }
    name = header_path.stem
    source = str(header_path.with_suffix(""))
    recording = Recording(name, channels, subject_of(name, header.fs), source, annotators)

    # A record whose signals were not downloaded can still be used through its detected beats.
    detected = [annotator for annotator in _DETECTORS if annotator in annotators]
    if detected and not any(
        (header_path.parent / file).exists() for file in layout.file_name or ()
    ):
        return replace(recording, beats_s=recording.annotations(detected[0]).beats_s)
    return recording


def open_wfdb_file(path: Path, rate_hz: float | None, unit: str | None) -> Recording:
    """Open a record by one of its files. An annotation file stands for its beats."""
    header_path = path.with_suffix(HEADER)
    if header_path.is_file():
        recording = open_wfdb(header_path, rate_hz, unit)
        if path.suffix[1:] not in recording.annotators:
            return recording
        beats_s = recording.annotations(path.suffix[1:]).beats_s
        return replace(recording, beats_s=beats_s) if len(beats_s) else recording
    marks = read_annotations(path, rate_hz, rate_hz)
    annotators = {path.suffix[1:]: lambda: marks}
    return Recording(path.stem, (), source=str(path), annotators=annotators, beats_s=marks.beats_s)


def _check_length(header_path: Path, header: Any, index: int, frames: int) -> None:
    path = header_path.parent / header.file_name[index]
    if not path.is_file():
        raise RecordingError(f"{path} is missing. It holds the signals of {header_path.name}.")
    samples = frames * sum(
        count
        for count, name in zip(header.samps_per_frame, header.file_name, strict=True)
        if name == header.file_name[index]
    )
    needed = int(samples * _BYTES_A_SAMPLE.get(header.fmt[index], 0))
    needed += header.byte_offset[index] or 0
    if path.stat().st_size < needed:
        raise RecordingError(
            f"{path} is cut short: it has {path.stat().st_size:,} of the {needed:,} bytes that "
            f"{header_path.name} states. Copy it again."
        )


def read_annotations(path: Path, stated_hz: float | None, true_hz: float | None) -> Annotations:
    """Read an annotation file, whose record states one rate and may truly have another."""
    import wfdb

    data = path.read_bytes()
    if len(data) % 2 or not data.endswith(b"\0\0"):
        raise RecordingError(f"{path} is cut short, or is no annotation file. Copy it again.")
    with blaming(path, "is not a readable annotation file"):
        marks = wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
    rate_hz = marks.fs or stated_hz
    if not rate_hz:
        raise RecordingError(f"{path} has no header to give its sample rate. Give it with --rate.")
    rate_hz *= true_hz / stated_hz if true_hz and stated_hz else 1
    order = np.argsort(marks.sample, kind="stable")
    return Annotations(
        time_s=marks.sample[order] / rate_hz,
        symbols=np.array(marks.symbol, dtype=str)[order],
        notes=np.array([note.rstrip("\0") for note in marks.aux_note], dtype=str)[order],
    )
