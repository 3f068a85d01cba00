"""Pictures of a table: what it has learnt, and what it costs."""

import contextlib
from collections.abc import Iterator

from matplotlib.figure import Figure

from ...export import Table
from ...firmware_sim import BOARDS
from ...recordings import Recording
from ...runtime import profile
from .charts import WIDTH, draw

_PROFILED_SAMPLES = 16_000


def pictures(table: Table, recording: Recording) -> Iterator[tuple[str, Figure]]:
    """The family's own pictures, then the costs, each with its heading."""
    scaler, classifier = table.stages
    for chart in classifier.charts(table.vocabulary, scaler.limit):
        yield chart.heading, draw(chart, table.classes)
    yield "Memory and load on simulated boards", _costs(table, recording)


def _costs(table: Table, recording: Recording) -> Figure:
    form = table.front_end.format
    seconds = max(_PROFILED_SAMPLES / form.rate_hz / len(form.channels), 35)
    figure = Figure((WIDTH, 1.5))
    for axes, board in zip(figure.subplots(1, len(BOARDS)), BOARDS.values(), strict=True):
        ram, load = table.kernel.workspace_bytes, None
        with contextlib.suppress(ValueError):  # it does not fit, or the start holds no decision
            cost = profile(table, recording.head(seconds), board.name)
            ram, load = cost.ram_bytes, cost.cpu_load
        shares = {
            f"table: {len(table.data):,} B": len(table.data) / board.table_bytes,
            f"RAM: {ram:,} B": ram / board.ram_bytes,
        } | ({} if load is None else {"CPU, estimated": load})
        axes.barh(list(shares), 100, color="0.92")
        bars = axes.barh(list(shares), [min(100 * share, 100) for share in shares.values()])
        axes.bar_label(bars, [f"{share:.1%}" for share in shares.values()], padding=3)
        axes.set(title=board.name, xticks=[], ylim=(2.6, -0.6))
        axes.spines[:].set_visible(False)
    return figure
