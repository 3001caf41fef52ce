"""A report's plots, as images that need no script. They read in black and white too."""

import base64
import io
import textwrap
import threading
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, MaxNLocator

from app.dashboard.report.findings import Findings
from app.dashboard.responses import StepResponse
from app.safety.limits import Constraint
from app.safety.space import Floats, Parameter
from app.tuning import bounds, slices

_SAFE, _SAFE_FILL, _SHADOW, _LIMIT, _INK, _BEST = (
    "#0b7a6b",
    "#c9ebe4",
    "#eef7f5",
    "#c2340f",
    "#3d4a57",
    "#4b45c6",
)
_STYLE: Any = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 9,
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8a96a3",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6eaee",
    "legend.frameon": False,
}
_WIDE, _HALF = (7.4, 3.6), (3.7, 2.6)
_MOST_PLANES = 3
_FIT = bounds.Span(fit=True)
# Matplotlib's settings are global.
_drawing = threading.Lock()


class Picture(NamedTuple):
    caption: str
    source: str
    wide: bool


def draw(findings: Findings, responses: Mapping[str, StepResponse]) -> list[Picture]:
    if not findings.readings:
        return []
    problem = findings.session.problem
    names = problem.space.names
    plots: list[tuple[Callable[[Axes], str], bool]] = []
    if len(names) == 1:
        plots += [(partial(_line, findings, each), True) for each in problem.constraints]
    pairs = [(across, upward) for upward in range(len(names)) for across in range(upward)][:_MOST_PLANES]
    plots += [(partial(_plane, findings, *pair), pair == (0, 1)) for pair in pairs]
    if problem.goal:
        plots.append((partial(_progress, findings), False))
    plots += [(partial(_margin, findings, each), False) for each in problem.constraints]
    if responses:
        plots.append((partial(_responses, responses), True))
    with _drawing, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # Text stays text in the image, so the reader's browser finds the glyphs.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        return [_picture(plot, wide) for plot, wide in plots]


def _picture(plot: Callable[[Axes], str], wide: bool) -> Picture:
    figure = Figure(figsize=_WIDE if wide else _HALF, layout="constrained")
    caption = plot(figure.add_subplot())
    figure.legend(loc="outside upper left", ncols=6 if wide else 3, columnspacing=1.2, handletextpad=0.5)
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return Picture(caption, f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}", wide)


def _line(findings: Findings, constraint: Constraint, axes: Axes) -> str:
    session = findings.session
    line = bounds.line(session, 600, _FIT)
    for number, (low, high) in enumerate(line.safe_intervals if line.holds else []):
        axes.axvspan(low, high, color=_SAFE_FILL, linewidth=0, label=None if number else "Certified")
    curves = line.metrics[constraint.metric]
    places, values = session.readings.points[:, 0], session.readings.values[constraint.metric]
    _readings(findings, axes, places, values)
    _limits(axes, constraint)
    delta = constraint.delta if np.isfinite(constraint.delta) else 0
    axes.vlines(places, values - delta, values + delta, color=_INK, linewidth=0.6, alpha=0.4)
    low, high = axes.get_ylim()
    axes.plot(line.x, np.array(curves.minorant, dtype=float), color=_SAFE, label="Minorant Φ")
    axes.plot(line.x, np.array(curves.majorant, dtype=float), color=_INK, linestyle=":", label="Majorant Γ")
    axes.set(xlim=(line.x[0], line.x[-1]), ylim=(low - delta, high + delta), ylabel=_short(constraint.metric))
    _parameter_axis(axes, "x", session.problem.space.parameters[0])
    void = "" if line.holds else " The certificates are void, so no region is shown."
    return f"Readings of {constraint.metric} with their ±δ, and the bounds on any further reading.{void}"


def _plane(findings: Findings, across: int, upward: int, axes: Axes) -> str:
    session = findings.session
    space = session.problem.space
    at = space.ordered(findings.best.point) if findings.best else slices.default_anchor(session)
    x, y = (slices.Axis(space.names[axis], _FIT) for axis in (across, upward))
    plane = slices.plane(session, x, y, at, 110)
    layers = [(plane.projection_slack, _SHADOW, ":", "At other trials")] if len(space.names) > 2 else []
    for slack, fill, style, label in [*layers, (plane.slack, _SAFE_FILL, "-", "Certified")]:
        if plane.holds and np.max(slack) > 0:
            axes.contourf(plane.x, plane.y, slack, [0, 2], colors=[fill])
            axes.contour(plane.x, plane.y, slack, [0], colors=_SAFE, linewidths=0.9, linestyles=style)
            axes.fill([], [], facecolor=fill, edgecolor=_SAFE, linestyle=style, label=label)
    xs, ys = session.readings.points[:, across], session.readings.points[:, upward]
    axes.plot(xs, ys, color=_INK, linewidth=0.5, alpha=0.5)
    _readings(findings, axes, xs, ys)
    axes.plot(xs[0], ys[0], "s", color=_INK, markersize=8, fillstyle="none", label="First")
    _parameter_axis(axes, "x", space.parameters[across])
    _parameter_axis(axes, "y", space.parameters[upward])
    if not plane.holds:
        return "The path of trials. The certificates are void, so no region is shown."
    others = ", ".join(
        f"{name} = {value:.5g}" for name, value in plane.at.items() if name not in plane.parameters
    )
    return f"The certified region{f' at {others}' if others else ''}, and the path of trials."


def _progress(findings: Findings, axes: Axes) -> str:
    session = findings.session
    goal, trials = session.problem.goal, session.readings.trials
    assert goal is not None
    values = session.readings.values[goal.metric]
    scores = np.where(session.region.within, goal.sign * values, np.nan)
    axes.step(trials, goal.sign * np.fmax.accumulate(scores), where="post", color=_BEST, label="Best so far")
    _by_trial(findings, axes, goal.metric)
    return f"{goal.metric}, to {'maximize' if goal.sign > 0 else 'minimize'}."


def _margin(findings: Findings, constraint: Constraint, axes: Axes) -> str:
    _by_trial(findings, axes, constraint.metric)
    _limits(axes, constraint)
    return f"{constraint.metric} against its limit."


def _responses(responses: Mapping[str, StepResponse], axes: Axes) -> str:
    for label, each in responses.items():
        progress = 100 * (np.array(each.measurement) - each.origin) / (each.target - each.origin)
        color, style = (_BEST, "-") if label == "Best" else (_INK, "--")
        step = f"{label}, trial {each.trial}: {each.origin:.4g} to {each.target:.4g}"
        axes.plot(each.time, progress, color=color, linestyle=style, linewidth=1.2, label=step)
    axes.axhline(100, color=_INK, linewidth=0.8, linestyle=":", label="Setpoint")
    axes.set(xlabel="Time from the step [s]", ylabel="% of the step")
    return "Step responses, from the uploaded logs."


def _by_trial(findings: Findings, axes: Axes, metric: str) -> None:
    readings = findings.session.readings
    _readings(findings, axes, readings.trials.astype(np.float64), readings.values[metric])
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    axes.set(xlabel="Trial", ylabel=_short(metric))


def _readings(findings: Findings, axes: Axes, xs: Floats, ys: Floats) -> None:
    within = findings.session.region.within
    axes.plot(
        xs[within], ys[within], "o", color=_INK, markersize=3 if len(xs) < 300 else 1.2, label="Reading"
    )
    if not within.all():
        axes.plot(xs[~within], ys[~within], "X", color=_LIMIT, markersize=7, label="Past a limit")
    if findings.best:
        row = findings.session.readings.trials == findings.best.trial
        axes.plot(xs[row], ys[row], "*", color=_BEST, markeredgecolor="white", markersize=14, label="Best")


def _limits(axes: Axes, constraint: Constraint) -> None:
    for limit in constraint.limits:
        label = f"{limit.side.capitalize()} {limit.threshold:g}"
        axes.axhline(limit.threshold, color=_LIMIT, linestyle="--", linewidth=1.2, label=label)


def _parameter_axis(axes: Axes, side: str, parameter: Parameter) -> None:
    axes.set(**{f"{side}label": _short(parameter.name)})
    if parameter.log:
        axes.set(**{f"{side}scale": "log"})
        # The usual labels of a log axis are written in math, which is off so that names stay text.
        axis = axes.xaxis if side == "x" else axes.yaxis
        axis.set_major_formatter(_PlainLog())
        axis.set_minor_formatter(_PlainLog(minor_thresholds=(2, 0.5)))


class _PlainLog(LogFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""


def _short(name: str) -> str:
    printable = "".join(filter(str.isprintable, name))
    return next(iter(textwrap.wrap(printable, 40)), "") + "…" * (len(printable) > 40)
