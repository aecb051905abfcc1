"""A problem with several objectives, and the scale on which a study scores its fronts."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from swarmkit._evaluation.batch import MOST_OBJECTIVES
from swarmkit._evaluation.objective import Objective, parse_on_error
from swarmkit._evaluation.objectives import ObjectivesForm
from swarmkit._support.checks import real_array
from swarmkit._support.extras import require
from swarmkit.problems._problem import Problem
from swarmkit.typing import Floats

#: Where the hypervolume's reference point lies, on the scale from the ideal to the nadir.
_REFERENCE = 1.1


def _as_corner(corner: Any) -> Any:
    numbers = real_array(corner)
    return tuple(numbers.tolist()) if numbers is not None and numbers.ndim == 1 else corner


def _is_scale(corners: Floats | None) -> bool:
    if corners is None or corners.ndim != 2 or not 2 <= corners.shape[1] <= MOST_OBJECTIVES:
        return False
    return bool(np.isfinite(corners).all() and (corners[0] < corners[1]).all())


@attrs.frozen
class ParetoProblem(Problem):
    """A :class:`Problem` whose function returns two to five objectives, as for :func:`.pareto`.

    A study scores a run by the :meth:`hypervolume` of all that it evaluated. The scale belongs to
    the problem, so it is the same for every arm. The problem has no `optimum` and cannot be noisy.

    Parameters
    ----------
    ideal, nadir
        The lowest and the highest value of each objective on the front. Estimates will do, such as
        ``front.fun.min(axis=0)`` and ``front.fun.max(axis=0)`` from one long run.

    Examples
    --------
    >>> problem = ParetoProblem(
    ...     lambda x: (x[0], 1 - x[0]), [(0, 1)], name="line", ideal=(0, 0), nadir=(1, 1)
    ... )
    >>> problem([[0.25], [0.5]])
    array([[0.25, 0.75],
           [0.5 , 0.5 ]])
    >>> round(problem.hypervolume([[0.5, 0.5]]), 6)
    0.36
    """

    ideal: tuple[float, ...] = attrs.field(kw_only=True, converter=_as_corner)
    nadir: tuple[float, ...] = attrs.field(kw_only=True, converter=_as_corner)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.optimum is not None or self.noisy:
            name = "noisy" if self.noisy else "optimum"
            raise TypeError(f"{self.name}: {name} is for problems with a single objective.")
        if not _is_scale(real_array([self.ideal, self.nadir])):
            raise ValueError(
                f"{self.name}: ideal and nadir must have a finite number for each of 2 to "
                f"{MOST_OBJECTIVES} objectives, with ideal < nadir in all; received "
                f"{self.ideal!r} and {self.nadir!r}."
            )

    def hypervolume(self, objectives: ArrayLike) -> float:
        """The volume that some rows of objectives dominate. Higher is better.

        Each objective is scaled to run from 0 at the ideal to 1 at the nadir, and the volume
        reaches up to 1.1 in all of them. It needs the ``study`` extra.
        """
        moocore, rows = require("moocore", "study", "A hypervolume"), real_array(objectives)
        if rows is None or rows.ndim != 2 or (rows.size and rows.shape[1] != len(self.ideal)):
            raise ValueError(
                f"{self.name}: objectives must have shape (n, {len(self.ideal)}); received "
                f"{objectives!r:.200}."
            )
        rows = (rows.reshape(-1, len(self.ideal)) - self.ideal) / np.subtract(
            self.nadir, self.ideal
        )
        rows = rows[((rows < _REFERENCE) & (rows > -np.inf)).all(axis=1)]
        reference = np.full(len(self.ideal), _REFERENCE)
        return float(moocore.hypervolume(rows, ref=reference)) if len(rows) else 0.0

    def __call__(self, points: Any) -> Floats:
        """Return a row of objectives for each row of `points`, or a 1-D array for one 1-D point.

        Named variables may also be given as a dict. A failed point has NaN in all objectives.
        """
        (rows, is_one), count = self._rows(points), len(self.ideal)
        objective = Objective(self.function, self.vectorized, skip=parse_on_error(self.on_error))
        batch = objective.evaluated(self._variables, rows, ObjectivesForm(0, count))
        objectives = batch.objectives[:, :count].copy() if len(rows) else np.empty((0, count))
        return objectives[0] if is_one else objectives
