"""The main plot: the certified region, and the trials that proved it."""

import math
from collections.abc import Sequence

from surefoot.replies import Json, Status

try:
    from matplotlib import pyplot
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch
except ImportError as error:
    raise ImportError('Plots need matplotlib. In a clone, run: pip install ".[plot]"') from error

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_BLUE, _GREEN, _ORANGE, _RED = "#0072B2", "#009E73", "#E69F00", "#D55E00"
_SHADE = 0.2


def draw(status: Status, trials: Sequence[Json], bounds: Json) -> Figure:
    readings = [trial for trial in trials if trial["status"] == "ok"]
    # Users' names are text, even with dollar signs in them.
    with pyplot.rc_context({"text.parse_math": False}):
        figure, axes = pyplot.subplots(figsize=(8, 5), layout="constrained")
        (_line if "safe_intervals" in bounds else _plane)(axes, status, readings, bounds)
        axes.set_title(f"{status.name or status.id}: {status.trial_count} readings, {status.phase}")
        region = Patch(color=_GREEN, alpha=_SHADE, linewidth=0, label="certified")
        handles = [region, *axes.get_legend_handles_labels()[0]]
        figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    # A notebook shows the figure that a cell returns, and would show an open one a second time.
    if "inline" in pyplot.get_backend():
        pyplot.close(figure)
    return figure


def _line(axes: Axes, status: Status, readings: Sequence[Json], bounds: Json) -> None:
    name, metric = bounds["parameter"], bounds["metric"]
    constraint = next(each for each in status.definition["constraints"] if each["metric"] == metric)
    delta = 0 if constraint["delta"] == "measure" else constraint["delta"]
    for low, high in bounds["safe_intervals"]:
        axes.axvspan(low, high, color=_GREEN, alpha=_SHADE, linewidth=0)
    for curve, style in (("minorant", "-"), ("majorant", ":")):
        heights = [math.nan if height is None else height for height in bounds[curve]]
        axes.plot(bounds["x"], heights, style, color=_BLUE, linewidth=1.2, label=curve)
    limits = {side: constraint[side] for side in ("min", "max") if constraint[side] is not None}
    for side, limit in limits.items():
        axes.axhline(limit, color=_RED, linestyle="--", label=f"{side} {limit:g}")
    values = [trial["values"][metric] for trial in readings]
    places = [trial["point"][name] for trial in readings]
    axes.errorbar(
        places, values, delta, fmt="o", color="black", markersize=3, elinewidth=0.5, label="readings ± δ"
    )
    if status.best:
        axes.axvline(status.best.point[name], color=_ORANGE, linewidth=2, label="best")
    if status.pending:
        axes.axvline(status.pending["point"][name], color="grey", linestyle="-.", label="next")
    # Far from the readings, the cones run off to heights that would flatten everything else.
    low, high = min([*values, *limits.values()]), max([*values, *limits.values()])
    room = 3 * delta + 0.1 * (high - low) or 1
    axes.set(ylim=(low - room, high + room), ylabel=metric)
    _label(axes, status, x=name)


def _plane(axes: Axes, status: Status, readings: Sequence[Json], bounds: Json) -> None:
    across, upward = bounds["parameters"]
    axes.contourf(bounds["x"], bounds["y"], bounds["projection"], [0.5, 1.5], colors=[_GREEN], alpha=_SHADE)
    xs, ys = ([trial["point"][name] for trial in readings] for name in (across, upward))
    axes.plot(xs, ys, color="grey", linewidth=0.6, zorder=1)
    metric = status.objective or status.definition["constraints"][0]["metric"]
    dots = axes.scatter(xs, ys, c=[trial["values"][metric] for trial in readings], s=22, label="trials")
    if readings:
        axes.figure.colorbar(dots, ax=axes, label=metric)
    marks = (
        ("declared safe", "s", "black", status.definition["safe_points"]),
        ("best", "*", _RED, [status.best.point] if status.best else []),
        ("next", "D", _BLUE, [status.pending["point"]] if status.pending else []),
    )
    for label, shape, colour, points in marks:
        if points:
            places = ([point[name] for point in points] for name in (across, upward))
            size = 18 if shape == "*" else 10
            axes.plot(
                *places, shape, color=colour, fillstyle="none", markersize=size, clip_on=False, label=label
            )
    _label(axes, status, x=across, y=upward)


def _label(axes: Axes, status: Status, **names: str) -> None:
    for axis, name in names.items():
        spec = next(each for each in status.definition["parameters"] if each["name"] == name)
        axes.set(**{f"{axis}label": name, f"{axis}scale": spec["scale"]})
        axes.set(**{f"{axis}lim": (spec["low"], spec["high"])})
