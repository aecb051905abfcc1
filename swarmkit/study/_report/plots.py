"""The plots, drawn on given axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmkit._support.extras import require
from swarmkit.study._analysis.data import StudyData, Traces
from swarmkit.study._records import TRACE_LENGTH, trace_counts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = (
    *("#1a1a1a", "#0072b2", "#e69f00", "#009e73", "#d55e00"),
    *("#cc79a7", "#56b4e9", "#7b3294", "#8c6d31", "#8f8f8f"),
)
_DASHES = ("solid", "dashed", "dotted")


def style(arm: int) -> tuple[str, Any]:
    """The colour and line style of an arm."""
    lap, place = divmod(arm, len(_COLOURS))
    return _COLOURS[place], _DASHES[lap % len(_DASHES)]


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        ax = require("matplotlib.pyplot", "study", "Plotting").subplots(layout="constrained")[1]
    return ax


def legend(ax: Axes, handles: dict[str, Any], *, beside: bool = False) -> None:
    """Add a legend that shows names as they are, even with dollars or a leading underscore."""
    place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5)} if beside else {}
    box = ax.legend(handles.values(), ["."] * len(handles), frameon=False, **place)
    for text, name in zip(box.get_texts(), handles, strict=True):
        text.set(text=name, parse_math=False)


def convergence(ax: Axes, data: StudyData, row: int, traces: dict[int, Traces]) -> dict[str, Any]:
    """Draw the curves of one problem, and return the lines by arm."""
    from matplotlib import ticker

    case = data.plan.cases[row]
    evaluations = trace_counts(case.max_evals)
    curves = np.array([trace.quartiles for trace in traces.values()])
    curves[np.isinf(curves)] = np.nan
    if case.optimum is not None:
        curves[curves == 0] = data.plan.tolerance
    lines = {}
    for arm, (low, median, high) in zip(traces, curves, strict=True):
        colour, dashes = style(arm)
        leads = arm == data.baseline
        (line,) = ax.plot(evaluations, median, color=colour, ls=dashes, lw=1.8 if leads else 1.2)
        line.set(gid=f"arm-{arm}", label=data.arms[arm], zorder=2.1 if leads else 2)
        lines[data.arms[arm]] = line
        if len(traces) <= 4:
            ax.fill_between(evaluations, low, high, color=colour, alpha=0.13, lw=0)
    finite = curves[np.isfinite(curves)]
    if len(finite) and finite.min() > 0 and finite.max() / 10 > finite.min():
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(ticker.LogLocator(numticks=7))
        ax.yaxis.set_major_formatter(lambda value, _: f"1e{np.log10(value):.0f}")
        ax.yaxis.set_minor_locator(ticker.NullLocator())
        if finite.max() / 100 < finite.min():  # Too short a range for whole powers of ten.
            ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            ax.yaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
    ax.xaxis.set_major_formatter(ticker.EngFormatter(sep=""))
    ax.set(xlim=(0, case.max_evals), xlabel="Evaluations", ylabel=f"Median {case.quantity}")
    ax.set_title(data.problems[row], parse_math=False)
    return lines


def rule_colour(rule: str, palette: Sequence[str]) -> str:
    return _COLOURS[1 + palette.index(rule) % (len(_COLOURS) - 1)]


def probabilities(
    ax: Axes, arm: str, traces: Sequence[Traces], palette: Sequence[str]
) -> dict[str, Any]:
    """Stack one arm's rule probabilities, and return what a legend should show."""
    rules = traces[0].rules
    traces = [trace for trace in traces if trace.rules == rules]
    mean = np.average([t.probabilities for t in traces], axis=0, weights=[t.runs for t in traces])
    runs = [run for trace in traces for run in trace.switches]
    stages = range(int(np.median([len(run) for run in runs])))
    switches = [float(np.median([run[k] for run in runs if len(run) > k])) for k in stages]
    shares = np.arange(TRACE_LENGTH + 1) / TRACE_LENGTH
    handles = stack(ax, shares, np.vstack([mean[:1], mean]), rules, switches, palette)
    ax.set(xlim=(0, 1), xlabel="Share of the budget")
    ax.set_title(arm, parse_math=False)
    return handles


def stack(
    ax: Axes,
    moments: Any,
    chances: Any,
    rules: Sequence[str],
    switches: list[float],
    palette: Sequence[str] = (),
) -> dict[str, Any]:
    """Stack a row of rule probabilities for each moment, and mark the stage switches."""
    colours = [rule_colour(rule, palette or rules) for rule in rules]
    layers = ax.stackplot(moments, chances.T, colors=colours, lw=0)
    handles: dict[str, Any] = dict(zip(rules[::-1], layers[::-1], strict=True))
    for switch in switches:
        handles["stage switch"] = ax.axvline(switch, color="black", ls="dashed", lw=1.2)
    ax.set(ylim=(0, 1), ylabel="Probability")
    return handles


def _by_arm(ax: Axes, data: StudyData, frame: Any) -> dict[str, Any]:
    """Draw each column of a data frame, in the style of the arm that it is named after."""
    lines = {}
    for name in frame:
        arm = data.arms.index(name)
        (colour, dashes), width = style(arm), 1.8 if arm == data.baseline else 1.2
        (lines[name],) = ax.plot(frame.index, frame[name], color=colour, ls=dashes, lw=width)
        lines[name].set(gid=f"arm-{arm}")
    return lines


def ecdf(ax: Axes, data: StudyData, frame: Any) -> dict[str, Any]:
    lines = _by_arm(ax, data, frame)
    ax.set(xscale="log", xlabel="Evaluations", ylabel="Share of targets reached")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set_ylim(bottom=0)
    return lines


def metric(ax: Axes, data: StudyData, frame: Any, name: str) -> dict[str, Any]:
    lines = _by_arm(ax, data, frame)
    if 0 < frame.min(axis=None) < frame.max(axis=None) / 100:
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter("{x:g}")
    ax.set(xlim=(0, 1), xlabel="Share of the budget")
    ax.set_ylabel(name, parse_math=False)
    return lines


def ranks(ax: Axes, data: StudyData) -> None:
    figures = data.statistics
    average = figures.average_rank
    order = [int(arm) for arm in np.argsort(average, kind="stable") if not np.isnan(average[arm])]
    for height, arm in enumerate(order):
        ax.axhline(height, color="#dddddd", lw=0.8, zorder=1)
        ax.plot(average[arm], height, "o", color=style(arm)[0], ms=7)
        at = (average[arm], height)
        ax.annotate(f"{average[arm]:.2f}", at, (7, 3), textcoords="offset points", size="small")
    centre, reach = average[data.baseline], figures.critical_difference
    if not np.isnan(centre + reach):
        ax.axvspan(centre - reach, centre + reach, color="#0072b2", alpha=0.1, lw=0)
    ax.set_yticks(range(len(order)), [data.arms[arm] for arm in order], parse_math=False)
    ax.set_xticks(range(1, len(order) + 1, 1 + len(order) // 20))
    ax.set(xlim=(0.7, len(order) + 0.5), ylim=(len(order) - 0.4, -0.8))
    ax.set_xlabel("Average rank (1 is best)")
