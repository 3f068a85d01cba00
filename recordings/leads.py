"""Finding the ECG among a recording's channels, by name."""

import re

from .recording import Channel, Recording
from .text_table import SUFFIXES

ECG = "ECG"
"""As a table's channel name: whichever ECG lead a recording has."""

# Best first. Lead II shows P waves and narrow complexes most clearly.
_PREFERENCE = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(E[CK]G)?(LEAD)?(ML|D)?(II|2(?<=[LD]2))",
        r"(E[CK]G)?(LEAD)?((ML|D)?(I|III)|(ML|D)[13]|AV[RLF]|M?V[1-6]?|MCL[1-6]|C[MCS][2-5])",
        r".*E[CK]G.*",
    )
]


def ecg_leads(recording: Recording) -> list[Channel]:
    """The channels that are named as ECG leads: the best first, then in the file's order."""
    leads = list(recording.channels) if recording.chosen else []
    for pattern in _PREFERENCE:
        for channel in recording.channels:
            if channel not in leads and pattern.fullmatch(_bare(channel)):
                leads.append(channel)
    if not leads:
        raise recording.lacks("ECG channel", "Name one with --channel.")
    # Databases list their better lead first. A user's own columns promise no such thing.
    is_standard = any(pattern.fullmatch(_bare(leads[0])) for pattern in _PREFERENCE[:-1])
    if len(leads) > 1 and not is_standard and recording.source.lower().endswith(SUFFIXES):
        raise recording.lacks("single ECG channel", "Name one with --channel.")
    return leads


def _bare(channel: Channel) -> str:
    return re.sub(r"[\W_]", "", channel.name)
