"""What is known of particular devices' exports, beyond what the general reader works out.

To add a device, add a `Layout` to `LAYOUTS`. Its patterns are searched for in the first lines of
the file, where `^` and `$` match at every line.
"""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass

from ..units import COUNTS, standard_unit
from .sheet import Column


@dataclass(frozen=True)
class Layout:
    """How one kind of export is recognised, and where its facts are."""

    name: str
    signature: str
    """Only this kind of file has it."""
    data_after: str = ""
    """The data starts on the line after this, where the general reader would start too soon."""
    columns: Callable[[str], list[Column]] | None = None
    """Finds the columns in the first lines, where they are not in a header."""
    signals: str = ""
    """The names of the columns that are signals, where there are others."""
    unit: str = ""
    """Of signals whose unit the file does not state."""
    requires: tuple[str, str] | None = None
    """A pattern that a usable file has, and what to say of a file without it."""


def _named(name: str, unit: str = "", gain: float | None = None) -> Column:
    return Column(name.strip(), standard_unit(unit) or unit.strip(), name, gain)


def _apple_lead(text: str) -> list[Column]:
    """The keys are in the wearer's language, but the lead is always above the unit."""
    found = re.search(r"^.*?[,;](.+)\n.*[,;](.V)$", text, re.MULTILINE)
    return [_named(found[1].strip('"'), found[2])] if found else []


def _biopac_channels(text: str) -> list[Column]:
    """A line of name and a line of unit for each channel, then a header of channel numbers."""
    found = re.search(r"^(\d+) channels?\W*\n((?s:.*?))^(.*\bCH\d+\b.*)", text, re.MULTILINE)
    if not found:
        return []
    described = iter(line.strip("\t, ") for line in found[2].splitlines())
    return [
        _named(f"{next(described, '')} ({cell})", next(described, ""))
        if cell.startswith("CH")
        else _named("time", cell)
        for cell in re.findall(r"\w+", found[3])
    ]


def _labchart_channels(text: str) -> list[Column]:
    """A line for each fact, with a cell for each channel. Any columns before those are times."""
    stated = {
        key: cells.rstrip().split("\t")
        for key, cells in re.findall(r"^(\w+)=\t(.*)", text, re.MULTILINE)
    }
    names, unstated = stated["ChannelTitle"], ["*"] * len(stated["ChannelTitle"])
    # A channel that was not converted to another unit has that of its range, as in `10.000 mV`.
    units = zip(stated.get("UnitName", unstated), stated.get("Range", unstated), strict=True)
    channels = [
        _named(name, unit.strip("*") or span.rpartition(" ")[2].strip("*"))
        for name, (unit, span) in zip(names, units, strict=True)
    ]
    row = re.findall(r"^[-\d][^#\n]*", text, re.MULTILINE)[0].rstrip().split("\t")
    return [_named("time")] * (len(row) - len(channels)) + channels


def _opensignals_columns(text: str) -> list[Column]:
    """One line of JSON describes each device. Their ECG sensors span 3 mV."""
    columns = []
    for device in json.loads(text.splitlines()[1].lstrip("# ")).values():
        names = device.get("column", [])
        sensors = device.get("sensor", [])
        # The sensors are the last columns, and some versions give only their resolutions.
        bits = dict(zip(reversed(names), reversed(device.get("resolution", [])), strict=False))
        kinds = dict(zip(reversed(names), reversed(sensors), strict=False))
        for name in names:
            if name not in kinds:
                columns.append(_named(name))
            elif device.get("convertedValues"):
                columns.append(_named(f"{name} ({kinds[name]})", "mV" * ("ECG" in kinds[name])))
            else:
                gain = 2 ** bits[name] / 3 if "ECG" in kinds[name] and name in bits else None
                columns.append(_named(f"{name} ({kinds[name]})", COUNTS, gain))
    return columns


def _physiozoo_channels(text: str) -> list[Column]:
    """A YAML list, in which a channel's type says more than its name."""
    roles = {"interval": "RR", "peak": "beat time", "time": "time"}
    columns = []
    for entry in re.split(r"^\s*- ", text.partition("Channels:")[2], flags=re.MULTILINE)[1:]:
        stated = dict(re.findall(r"(\w+): *(.*\S)", entry))
        name = roles.get(stated.get("type", "").lower()) or stated.get("name", "")
        columns.append(_named(name, stated.get("unit", "")))
    return columns


LAYOUTS = (
    Layout("Apple Watch", r"^.*[,;]\"?Watch\d+,\d+", columns=_apple_lead),
    Layout(
        "Biopac AcqKnowledge text",
        r"^[\d.,]+ m?sec/sample.*\n\d+ channels?",
        # Under the header, a row gives each channel's length.
        data_after=r"^.*\bCH\d+\b.*(\n\W*(\d+)( samples)?([\t,]\2( samples)?)*\W*$)?",
        columns=_biopac_channels,
    ),
    Layout(
        "LabChart text",
        r"\AInterval=\t.*\n(\w+=.*\n)*ChannelTitle=\t",
        data_after=r"\A.*(\n\w+=.*)*",
        columns=_labchart_channels,
    ),
    Layout(
        "LabVIEW",
        r"\ALabVIEW Measurement",
        data_after=r"^\*+End_of_Header.*(?=\nX_Value)",
    ),
    Layout(
        "OpenSignals",
        r"\A# OpenSignals Text File Format.*\n# \{",
        columns=_opensignals_columns,
        signals=r".*\(.*\)",
    ),
    Layout(
        "OpenBCI",
        r"\A%(OpenBCI|OBCI)",
        signals=r"EXG Channel \d+|column \d+",
        unit="uV",
    ),
    Layout("Mind Monitor", r"\ATimeStamp,.*\bRAW_TP9\b", signals=r"(RAW|AUX).*", unit="uV"),
    Layout("muse-lsl", r"\Atimestamps,TP9,AF7,AF8,TP10", unit="uV"),
    Layout("ECGLogger", r"\Atime, ?ecg, ?hr, ?rr\b", unit="mV"),
    Layout("Movesense", r"\A.* ECG .*\nTimestamp,Sample$", unit=COUNTS),
    Layout("BioSPPy", r"\A# Simple Text Format"),
    Layout("Shimmer", r"^\w+_Timestamp\w*_CAL\b"),
    Layout("Polar Sensor Logger", r"\APhone (Data RX )?timestamp;"),
    Layout(
        "PhysioZoo",
        r"\A---\s*\n(?s:.*)^Mammal:",
        data_after=r"\A---(?s:.*?)^---",
        columns=_physiozoo_channels,
    ),
    Layout(
        "Empatica E4",
        r"\A\d[\d.,: -]{7,40}[,;\t] ?IBI$",
        data_after=r"\A.*",
        columns=lambda _: [_named("time", "s"), _named("IBI", "s")],
    ),
    Layout(
        "Polar HRM",
        r"\A\[Params\]",
        data_after=r"^\[HRData\]",
        columns=lambda _: [_named("RR", "ms")],
        requires=(r"^Interval=238\b", "holds heart rates, not RR intervals. Record in R-R mode."),
    ),
)
GENERAL = Layout("text table", "")


def find_layout(text: str) -> Layout:
    """The layout of a file that starts with `text`."""
    matches = (each for each in LAYOUTS if re.search(each.signature, text, re.MULTILINE))
    return next(matches, GENERAL)
