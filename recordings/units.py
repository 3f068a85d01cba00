"""Units of voltage and time, as files and people spell them."""

import re

COUNTS = "counts"
"""The unit of raw samples from an analogue-to-digital converter (ADC)."""

NANOVOLTS = {"V": 10**9, "mV": 10**6, "uV": 10**3, "nV": 1}
SECONDS = {"h": 3600.0, "min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

# Case folding turns the micro sign into mu. A wrong code page puts a circumflex A before it.
_MICRO = r"(u|\u00e2?μ|\ufffd|mi[ck]ro)"
_VOLT, _SECOND = r"v(olts?)?", r"s(e[ck](onds?|unden?|s)?)?"
_SPELLINGS = {
    "V": rf"{_VOLT}|в",
    "mV": rf"m(illi)?{_VOLT}|мв",
    "uV": rf"{_MICRO}{_VOLT}|мкв",
    "nV": rf"n(ano)?{_VOLT}",
    "h": r"hours?|hrs",
    "min": r"min(ute)?s?",
    "s": _SECOND,
    "ms": rf"m(illi)?{_SECOND}|millis",
    "us": rf"{_MICRO}{_SECOND}|micros",
    "ns": rf"n(ano)?{_SECOND}|nanos",
    COUNTS: r"(adc|raw)?(counts?|units?|values?)|adc|adu|raw|lsb|bits?|digital|d_adu|a\.?u\.?|nu",
}
_OTHER_UNITS = re.compile(
    r"mmhg|bpm|hz|%|m?g|kg|m?l|k?ohms?|\u00b0[cf]|deg.*|m/.*|hh:mm:ss.*|no_?units?|none|n/a|-"
)
_NO_UNIT = re.compile(r"|no_?units?|none|n/a|-|\?|unknown")


def standard_unit(spelling: str) -> str | None:
    """A key of `NANOVOLTS` or of `SECONDS`, or `COUNTS`; None for any other unit."""
    word = _bare(spelling)
    return next((unit for unit, known in _SPELLINGS.items() if re.fullmatch(known, word)), None)


def is_unit(word: str) -> bool:
    """Whether a word in a header is a unit, rather than a part of a name."""
    return standard_unit(word) is not None or _OTHER_UNITS.fullmatch(_bare(word)) is not None


def is_uncalibrated(unit: str) -> bool:
    """Whether samples in this unit may be a voltage on an unknown scale."""
    return standard_unit(unit) == COUNTS or _NO_UNIT.fullmatch(_bare(unit)) is not None


def _bare(spelling: str) -> str:
    return re.sub(r"[\s\[\]()*]", "", spelling.casefold())
