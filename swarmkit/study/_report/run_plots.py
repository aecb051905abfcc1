"""Pictures of a single run."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmkit._api.minimize import minimize
from swarmkit._engine.history import History
from swarmkit._evaluation.objective import Objective
from swarmkit._evaluation.space import Space
from swarmkit._support.extras import require
from swarmkit.study._report import plots

if TYPE_CHECKING:
    from matplotlib.animation import FuncAnimation
    from matplotlib.axes import Axes

_MOST_FRAMES, _GRID = 100, 80


def _history(result: Any) -> History:
    if not isinstance(history := getattr(result, "history", None), History):
        raise TypeError(
            f"result must come from minimize, pareto or AskTell; received {result!r:.100}."
        )
    return history


def plot_convergence(result: Any, *, optimum: float | None = None, ax: Axes | None = None) -> Axes:
    """Draw a run's best value against its evaluations, on `ax` or on a new figure.

    With `optimum`, it draws the error. Dashed lines mark where later stages began. A front has a
    line for each objective.
    """
    history, ax = _history(result), plots.axes(ax)
    best = np.where(np.isfinite(history.best), history.best - (optimum or 0.0), np.nan)
    ax.plot(history.nfev, best, drawstyle="steps-post")
    positive = best[best > 0]
    if len(positive) and not (best < 0).any() and positive.max() / 100 > positive.min():
        ax.set_yscale("log")
    for switch in history.switches:
        ax.axvline(switch, color="black", ls="dashed", lw=1.2)
    ax.set(xlabel="Evaluations", ylabel="Best value" if optimum is None else "Error")
    return ax


def plot_probabilities(result: Any, *, ax: Axes | None = None) -> Axes:
    """Draw how likely a particle was to use each rule over a run, on `ax` or on a new figure."""
    history, ax = _history(result), plots.axes(ax)
    switches = list(map(float, history.switches))
    handles = plots.stack(ax, history.nfev, history.probabilities, history.rules, switches)
    ax.set(xlim=(0, history.nfev[-1]), xlabel="Evaluations")
    plots.legend(ax, handles, beside=True)
    return ax


def animate(
    fun: Callable[..., Any], bounds: Any, *, ax: Axes | None = None, **settings: Any
) -> FuncAnimation:
    """Minimise a function of two variables, and animate the swarm over its contours.

    A particle has the colour of the rule that it last drew, and a cross marks the best point. Keep
    the animation with ``.save("swarm.gif")``, or show it in a notebook with ``.to_jshtml()``.

    Parameters
    ----------
    fun, bounds
        As for :func:`~swarmkit.minimize`, with two (min, max) pairs. The contours take 6,400
        evaluations beyond the run's.
    ax
        The axes to draw on. By default, those of a new figure.
    settings
        Further arguments of :func:`~swarmkit.minimize`, but no callback. `max_evals` is 1,000 by
        default. At most 100 rounds are shown, evenly spaced.
    """
    animation = require("matplotlib.animation", "study", "An animation")
    space, frames = Space.parse(bounds), list[Any]()
    if not space.is_plain or len(space.pairs) != 2 or not np.diff(space.pairs).all():
        raise ValueError(
            f"animate needs two (min, max) pairs with min < max; received {bounds!r:.200}."
        )

    def keep(intermediate_result: Any) -> None:
        swarm, best = intermediate_result.swarm, intermediate_result.x
        frames.append((swarm.position, swarm.rule, best, intermediate_result.nfev))

    settings.setdefault("max_evals", 1000)
    result = minimize(fun, bounds, callback=keep, **settings)
    if not frames:
        raise ValueError("The run ended before its first generation; raise max_evals.")
    ax, rules = plots.axes(ax), result.history.rules
    _draw_contours(ax, fun, space, settings)
    colours = np.array([*(plots.rule_colour(rule, rules) for rule in rules), "#1a1a1a"])
    dots = ax.scatter([], [], s=26, edgecolors="white", linewidths=0.6, zorder=3)
    (cross,) = ax.plot([], [], "x", color="black", ms=9, mew=2, zorder=4)
    keys = {rule: ax.scatter([], [], color=c) for rule, c in zip(rules, colours, strict=False)}
    plots.legend(ax, keys, beside=True)

    def show(frame: Any) -> None:
        position, rule, best, nfev = frame
        dots.set(offsets=position, facecolor=colours[rule].tolist())
        cross.set_data(best[:1], best[1:])
        ax.set_title(f"{nfev:,} evaluations")

    show(frames[0])
    shown = np.linspace(0, len(frames) - 1, min(len(frames), _MOST_FRAMES)).round().astype(int)
    made: FuncAnimation = animation.FuncAnimation(
        ax.figure, show, [frames[i] for i in shown], interval=120
    )
    return made


def _draw_contours(ax: Axes, fun: Callable[..., Any], space: Space, settings: Any) -> None:
    usual = {"args": (), "vectorized": False, "on_error": "raise"}
    objective = Objective.parse(fun, *(settings.get(name, value) for name, value in usual.items()))
    x, y = np.meshgrid(*(np.linspace(low, high, _GRID) for low, high in space.pairs))
    values = np.ma.masked_invalid(
        objective.evaluated(space, np.column_stack([x.ravel(), y.ravel()])).values
    )
    # Bands by quantile show the shape of any function, however its values are spread.
    finite = values.compressed() if values.count() else np.zeros(1)
    levels = np.unique(np.quantile(finite, np.linspace(0, 1, 14) ** 2))
    if len(levels) > 1:
        shades = [str(grey) for grey in np.linspace(1.0, 0.62, len(levels) - 1)]
        ax.contourf(x, y, values.reshape(x.shape), levels, colors=shades)
    ax.set(xlim=tuple(space.pairs[0]), ylim=tuple(space.pairs[1]))
