"""The result of a run with several objectives."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import OptimizeResult

from swarmkit._support.extras import data_frame, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


class Front(OptimizeResult):  # type: ignore[misc]
    """Points that trade the objectives off against each other, sorted by the first objective.

    It is a :class:`scipy.optimize.OptimizeResult`.

    Attributes
    ----------
    x : ndarray or list of dict
        The points, one per row; dicts if the variables have names.
    fun : ndarray
        Their objectives, one row for each point.
    maxcv : ndarray
        Each point's largest violation of a constraint.
    nfev, nit : int
        The evaluations and rounds of the run.
    success : bool
        False if no point was feasible and finite, or if the callback stopped the run. Without a
        feasible point, the front has those of least violation.
    message : str
        Why the run stopped.
    history : History
        Its ``best`` has a column for each objective.
    """

    def to_frame(self) -> "DataFrame":
        """A row for each point, with its variables and then ``fun0``, ``fun1`` and so on."""
        if isinstance(self.x, list):
            frame = data_frame(self.x)
        else:
            frame = data_frame(self.x, columns=[f"x{d}" for d in range(self.x.shape[1])])
        for m, column in enumerate(self.fun.T):
            frame.insert(frame.shape[1], f"fun{m}", column, allow_duplicates=True)
        return frame

    def plot(self, labels: Any = None, *, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the front, on `ax` or on a new figure, with a label for each objective.

        Two objectives make a scatter plot, and a third colours its points. With more, each point
        is a line across the objectives, which are scaled from their lowest to their highest value.
        Further keywords go to Matplotlib.
        """
        count = self.fun.shape[1]
        if not len(self.fun):
            raise ValueError("The front has no point to draw.")
        labels = [f"fun{m}" for m in range(count)] if labels is None else labels
        if isinstance(labels, str) or len(labels) != count:
            raise ValueError(f"labels must name the {count} objectives; received {labels!r}.")
        if ax is None:
            pyplot = require("matplotlib.pyplot", "study", "A plot")
            ax = pyplot.subplots(layout="constrained")[1]
        if count > 3:
            _draw_lines(ax, self.fun, labels, style)
            return ax
        is_coloured = count == 3 and not {"c", "color"} & style.keys()
        usual: dict[str, Any] = {"s": 16, "c": self.fun[:, 2]} if is_coloured else {"s": 16}
        dots = ax.scatter(self.fun[:, 0], self.fun[:, 1], **usual | style)
        ax.set(xlabel=labels[0], ylabel=labels[1])
        if is_coloured:
            ax.figure.colorbar(dots, ax=ax, label=labels[2])
        return ax


def _draw_lines(ax: "Axes", objectives: Any, labels: Any, style: dict[str, Any]) -> None:
    low, high = objectives.min(axis=0), objectives.max(axis=0)
    shares = (objectives - low) / np.where(high > low, high - low, 1.0)
    places = np.tile([*range(len(low)), np.nan], len(shares))
    heights = list(itertools.chain(*([*row, np.nan] for row in shares)))
    style = {"alpha": 0.6, "linewidth": 0.8} | style
    ax.plot(places, heights, **style)
    ranges = zip(labels, low, high, strict=True)
    ax.set_xticks(range(len(low)), [f"{name}\n{a:.3g} to {b:.3g}" for name, a, b in ranges])
    ax.set_yticks([0, 1], ["lowest", "highest"])
