"""Any rule, along the swarm's principal axes."""

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.numerics.covariance import better_bests, block_sizes, gather_covariance
from swarmkit.rules.base import Move, VelocityRule
from swarmkit.rules.composite import Axes, CompositeRule, held_rule
from swarmkit.rules.comprehensive import ComprehensiveLearning
from swarmkit.typing import Floats


@attrs.define
class _Shape:
    #: The blocks of the covariance, and for each a matrix with an axis in every column.
    covariance: list[Floats]
    axes: list[Floats]
    origin: Floats
    computed_at: int


@attrs.frozen(kw_only=True)
class InPrincipalAxes(CompositeRule):
    r"""Runs another rule along the principal axes of the swarm's bests, where variables interact.

    .. math:: v' = W B\, \operatorname{rule}\big(B^\top (x / W)\big), \qquad
              C \leftarrow \lambda C + S / \operatorname{tr} S

    The held rule sees every point and velocity along the columns of :math:`B`, the eigenvectors of
    :math:`C`. That starts at 0 and gathers the covariances :math:`S` of :math:`p / W`, where
    :math:`W` is the box's width. So where the rule draws a random number for each variable, it now
    draws one for each axis, and a narrow valley looks the same however it is rotated. A compiled
    rule stays compiled.

    - **Cost.** A move takes about :math:`10 D b` further operations for :math:`D` variables in
      blocks of :math:`b`, and new axes take :math:`10 D b^2`. With immediate updating, every move
      turns the whole swarm, which is as many times slower as there are particles.
    - **Integers and categories** are turned like reals, and rounded when a point is evaluated. The
      held rule sees only reals.
    - **A small swarm**, with fewer particles than variables, does not span the space. The axes that
      it misses come from earlier samples, and the rule hardly moves along them. Raise
      `persistence`, or mix in a rule that works along the variables.
    - **Points in the held rule's state** are not turned with the axes. But these turn as little as
      they can, about the centre of the better bests, so such points stay near where they were.

    Parameters
    ----------
    rule
        The rule that moves the particles.
    sample
        The share of the swarm, best first, whose covariance is taken. Usually 0.3 to 1; more gives
        steadier axes, which fit the best region less closely.
    refresh
        The axes are worked out again after this many evaluations per variable. Usually 2 to 20;
        more saves time, and follows a bending valley later.
    persistence
        How much of the old covariance is kept (:math:`\lambda`). Usually 0.7 to 0.95; more lets a
        small swarm learn every axis, and forgets an outdated shape later.
    block
        Variables are turned in consecutive blocks of at most this many. Usually 50 to 200; more
        finds interactions between distant variables, at a cost in time.

    References
    ----------
    Guo and Yang, "Enhancing differential evolution utilizing eigenvector-based crossover
    operator", IEEE Transactions on Evolutionary Computation 19(1), 2015, who do so for crossover.

    Examples
    --------
    >>> turned = sk.rules.InPrincipalAxes(rule=sk.rules.Inertia())
    >>> turned.label
    'Inertia in principal axes'
    """

    rule: VelocityRule = held_rule(ComprehensiveLearning())
    sample: float = settings.number(0.5, high=1)
    refresh: float = settings.number(5.0)
    persistence: float = settings.number(0.8, high=1)
    block: int = settings.integer(100, low=2)

    @property
    def label(self) -> str:
        """Its `name`, or else the held rule's label with "in principal axes"."""
        return self.name or f"{self.rule.label} in principal axes"

    def start(self, context: Move) -> _Shape:
        swarm, sizes = context.swarm, block_sizes(context.swarm.dim, self.block)
        covariance, axes = [np.zeros((n, n)) for n in sizes], [np.eye(n) for n in sizes]
        return _Shape(covariance, axes, swarm.lower + swarm.width / 2, swarm.nfev)

    def resize(self, context: Move, kept: object) -> _Shape:
        shape: _Shape = context.state
        return shape

    def axes(self, move: Move) -> Axes:
        return move.state.origin, move.state.axes

    def velocity(self, move: Move) -> Floats:
        return move.velocity_of(self.rule)

    def learn(self, move: Move) -> None:
        swarm, shape = move.swarm, move.state
        if move.nfev - shape.computed_at < self.refresh * swarm.dim:
            return
        points = better_bests(swarm, self.sample)
        gather_covariance(shape.covariance, points, self.persistence)
        axes = list(map(_nearest_eigenvectors, shape.covariance, shape.axes))
        # Move the origin so that the points' centre keeps its coordinates.
        centre = points.mean(axis=0)
        parts = np.split(centre - shape.origin / swarm.width, range(0, swarm.dim, self.block)[1:])
        turned = [
            new @ (part @ old) for part, old, new in zip(parts, shape.axes, axes, strict=True)
        ]
        shape.origin = (centre - np.concatenate(turned)) * swarm.width
        shape.axes, shape.computed_at = axes, move.nfev


def _nearest_eigenvectors(covariance: Floats, former: Floats) -> Floats:
    """The eigenvectors as columns, each in the place and sense of the nearest `former` one."""
    from scipy.optimize import linear_sum_assignment

    vectors = np.linalg.eigh(covariance)[1]
    cosines = former.T @ vectors
    places, matches = linear_sum_assignment(np.abs(cosines), maximize=True)
    return np.ascontiguousarray(vectors[:, matches] * np.copysign(1.0, cosines[places, matches]))
