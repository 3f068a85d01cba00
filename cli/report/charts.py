"""Drawing the charts that tasks and families describe."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...train.charts import Chart, Panel

WIDTH = 10.0

_PANEL_HEIGHT, _LONE_PANEL_HEIGHT = 1.7, 2.8


def draw(chart: Chart, classes: Sequence[str]) -> Figure:
    """A mark takes the colour of its class."""
    rows = -(-len(chart.panels) // chart.columns)
    figure = Figure((WIDTH, max(_PANEL_HEIGHT * rows, _LONE_PANEL_HEIGHT)))
    for place, panel in enumerate(chart.panels, 1):
        _draw_panel(figure.add_subplot(rows, chart.columns, place), panel, classes)
    axes = figure.axes[0]
    drawn = zip(
        [*axes.lines, *axes.collections],
        [*chart.panels[0].lines, *chart.panels[0].points],
        strict=False,
    )
    if named := [(artist, series.name) for artist, series in drawn if series.name]:
        figure.legend(*zip(*named, strict=True), loc="outside right upper", frameon=False)
    return figure


def _draw_panel(axes: Axes, panel: Panel, classes: Sequence[str]) -> None:
    for line in panel.lines:
        axes.plot(line.x, line.y, **({"color": "k", "linewidth": 0.7} if panel.marks else {}))  # type: ignore[arg-type]
    for group in panel.points:
        axes.scatter(group.x, group.y)
    for x, label in panel.marks:
        colour = f"C{classes.index(label)}" if label in classes else "grey"
        axes.axvline(x, color=colour, alpha=0.25, linewidth=4)
        above = axes.get_xaxis_transform()
        axes.text(x, 1, label, color=colour, ha="center", va="bottom", transform=above)
    axes.margins(x=0.05 * bool(panel.points))
    for axis, title in (axes.xaxis, panel.x_label), (axes.yaxis, panel.y_label):
        axis.set_label_text(title)
        if not title:
            axis.set_ticks([])
