"""Finding the ECG among a recording's channels, by name."""

import re

from .recording import Channel, Recording

ECG = "ECG"
"""As a table's channel name: whichever ECG lead a recording has."""

_PREFIX = r"(E[CK]G)?(LEAD|ABLEITUNG|MOD)?"
_CHEST = r"M?V[1-9]R?"
# Best first. Lead II shows P waves and narrow complexes most clearly. LL-RA are its electrodes.
_PREFERENCE = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_PREFIX}(ML|D)?(II|2(?<=[LD]2))|.*E[CK]G.*LLRA.*|LLRA",
        rf"{_PREFIX}((ML|D)?(I|III)|(ML|D)[13]|ML[45]|AV[RLF]|M?V|({_CHEST}){{1,2}}|MCL[1-6]"
        r"|C[MCS][2-5]|1(?<=LEAD1))|.*E[CK]G.*L[AL][RL]A.*|L[AL][RL]A",
        r".*(E[CK]G|ЭКГ|心[电電]).*",
    )
]
_ABOUT_AN_ECG = re.compile(r".*(status|quality|flag|leadoff|(to)?hr|bpm|rate|peaks?)\d*(cal)?")


def is_lead_name(name: str) -> bool:
    """Whether a channel of this name is an ECG."""
    return _rank(name) is not None


def ecg_leads(recording: Recording) -> list[Channel]:
    """The channels that are named as ECG leads: the best first, then in the file's order."""
    if recording.chosen:
        return list(recording.channels)
    ranked = [(_rank(channel.name), channel) for channel in recording.channels]
    leads = [each for rank in range(len(_PREFERENCE)) for own, each in ranked if own == rank]
    leads = leads or [each for each in recording.channels if each.name == recording.origin.lead]
    if not leads and recording.beats_s is not None:
        raise recording.lacks("ECG channel", "Use `rhythm` or `sleep`; for a signal, give --rate.")
    if not leads:
        raise recording.lacks("ECG channel", "Name one with --channel.")
    # Databases list their better lead first. A user's own columns promise no such thing.
    is_standard = _rank(leads[0].name) != len(_PREFERENCE) - 1
    if len(leads) > 1 and not is_standard and recording.origin.is_table:
        raise recording.lacks("single ECG channel", "Name one with --channel.")
    return leads


def _rank(name: str) -> int | None:
    bare = re.sub(r"[\W_]", "", name)
    if _ABOUT_AN_ECG.fullmatch(bare.casefold()):
        return None
    return next((rank for rank, known in enumerate(_PREFERENCE) if known.fullmatch(bare)), None)
