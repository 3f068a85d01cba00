"""Draw the README's picture: simulated ECG, with the labels that the shipped `beats` gives it.

python docs/draw_beats.py docs/beats.png
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from vitalbit.export import load_table
from vitalbit.recordings import simulate_ecg
from vitalbit.runtime import run

START_S, END_S = 70, 80
SUBJECT = 1
CLASSES = {
    "N": ("normal", "#6a737d"),
    "S": ("supraventricular", "#0969da"),
    "V": ("ventricular", "#cf222e"),
}


def draw(path: str) -> None:
    """Write the picture to `path` as a PNG."""
    recording, table = simulate_ecg(SUBJECT, seconds=120), load_table("shipped:beats")
    decisions, (lead,) = run(table, recording), recording.channels
    first, stop = (round(time_s * lead.rate_hz) for time_s in (START_S, END_S))

    figure = Figure((9, 2.3), layout="constrained")
    axes = figure.subplots()
    axes.plot(np.arange(first, stop) / lead.rate_hz, lead.read(first, stop), "k", linewidth=0.8)
    above = axes.get_xaxis_transform()
    for time_s, label in zip(decisions.time_s, decisions.labels, strict=True):
        if START_S < time_s < END_S:
            name = table.classes[label]
            meaning, colour = CLASSES[name]
            axes.text(time_s, 1.02, name, color=colour, ha="center", weight="bold", transform=above)
            if name != "N":
                axes.axvspan(time_s - 0.12, time_s + 0.12, color=colour, alpha=0.15, linewidth=0)
                axes.text(time_s, 1.14, meaning, color=colour, ha="center", transform=above)
    axes.set(xlim=(START_S, END_S), xlabel="seconds", ylabel="simulated ECG (mV)")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=130, metadata={"Software": None})


if __name__ == "__main__":
    draw(sys.argv[1])
