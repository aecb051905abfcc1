"""A local search by any method of scipy.optimize.minimize."""

import sys
from typing import Any

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.local_search.base import LocalSearch, Search
from swarmkit.numerics.scaled_problem import REACH, ScaledProblem, SearchEnded
from swarmkit.trials import Trial

_TOLERANCE = 1e-14
#: What each method takes besides the objective.
_METHODS = {
    "nelder-mead": {"bounds"},
    "powell": {"bounds"},
    "cg": {"jac"},
    "bfgs": {"jac"},
    "newton-cg": {"jac", "hess"},
    "l-bfgs-b": {"jac", "bounds"},
    "tnc": {"jac", "bounds"},
    "cobyla": {"bounds", "constraints"},
    "cobyqa": {"bounds", "constraints"},
    "slsqp": {"jac", "bounds", "constraints"},
    "trust-constr": {"jac", "bounds", "constraints"},
    "dogleg": {"jac", "hess"},
    "trust-ncg": {"jac", "hess"},
    "trust-exact": {"jac", "hess"},
    "trust-krylov": {"jac", "hess"},
}


@attrs.define
class _Record:
    #: The violation and value of the point that needs no more refining.
    ended_at: tuple[float, float] | None = None
    #: Calls in a row that found nothing, and the chances still to let pass.
    failures: int = 0
    passes: int = 0


def _check_method(owner: object, field: object, method: str | None) -> None:
    if method is not None and not (isinstance(method, str) and method.lower() in _METHODS):
        raise ValueError(f"SciPy.method must be one of {', '.join(_METHODS)}; received {method!r}.")


@attrs.frozen(kw_only=True)
class SciPy(LocalSearch):
    r"""Runs a method of :func:`scipy.optimize.minimize` from the best point of the run.

    .. math:: \min_u\ \frac{f(x_0 + 0.01\, W u) - f(x_0)}{s}

    :math:`x_0` is the start, :math:`W` the box's width and :math:`s` the steepest slope at the
    start, so the problem's units do not matter. Derivatives are finite differences, evaluated in
    batches. Every point is clipped to the box and charged to the budget; integer variables stay
    as they are. A method that takes no constraints sees infeasible points as very bad ones.

    The outcome replaces the best particle's own best. The method runs again only once the swarm
    has found a better point, or if `max_evals` cut it short while it was improving. After
    :math:`n` calls in a row that found nothing, as on a staircase, it lets :math:`2^n - 1` such
    chances pass, which leaves the budget to the swarm. It does nothing in a run with
    ``noisy=True``.

    Parameters
    ----------
    method
        Any method's name. By default L-BFGS-B, or SLSQP for a problem with constraints.
    max_evals
        The most evaluations per call, though never fewer than :math:`2 (D + 1)`, since measuring
        the slopes takes half of that. By default, all that the run has left. Usually 20 to 200 per
        variable; more refines further before the swarm moves again.
    tolerance
        SciPy's `tol`, for the scaled problem. Usually 1e-15 to 1e-6; more ends a descent sooner,
        with fewer correct digits.

    References
    ----------
    Virtanen et al., "SciPy 1.0: fundamental algorithms for scientific computing in Python",
    Nature Methods 17, 2020.

    Examples
    --------
    >>> group = sk.Group(rules=sk.rules.Inertia())
    >>> stage = sk.Stage(groups=group, local_search=sk.local_search.SciPy(method="Powell"))
    """

    method: str | None = attrs.field(default=None, validator=_check_method)
    max_evals: int | None = settings.integer(None)
    tolerance: float = settings.number(_TOLERANCE, low=1e-300, high=1e-3)

    def start(self, context: Search) -> _Record:
        return _Record()

    def refine(self, search: Search) -> None:
        start, record = search.overall_best, search.state
        exhausted = record.ended_at == (start.violation, start.value)
        if exhausted or start.value == np.inf or search.swarm.integral.all() or search.swarm.noisy:
            return
        if record.passes:
            record.passes -= 1
            record.ended_at = (start.violation, start.value)
            return
        constrained = start.slack is not None
        method = (self.method or ("slsqp" if constrained else "l-bfgs-b")).lower()
        # Without a limit of its own, it is the run that ends the search.
        least = 2 * (search.swarm.dim + 1)
        allowance = max(self.max_evals or search.remaining + least, least)
        best, cut_short = run_method(search, start, method, allowance, self.tolerance)
        search.offer(best)
        if not (cut_short and best < start):
            record.ended_at = (best.violation, best.value)
        record.failures = 0 if best < start else record.failures + 1
        record.passes = 2**record.failures - 1


def run_method(
    search: Search,
    start: Trial,
    method: str,
    allowance: int,
    tolerance: float = _TOLERANCE,
    reach: float = REACH,
) -> tuple[Trial, bool]:
    """Run a method from `start`. Return its best point, and whether `allowance` cut it short."""
    has_constraints = start.slack is not None and "constraints" in _METHODS[method]
    model = ScaledProblem(search, start, allowance, has_constraints, reach)
    cut_short, error = False, None
    try:
        _minimize(model, method, tolerance)
    except SearchEnded as ended:
        cut_short, error = True, ended.error
    except (ArithmeticError, ValueError):
        pass  # The method broke down, as on a singular matrix. Its best point still counts.
    if error is not None:
        raise error
    return model.best, cut_short


def _minimize(model: ScaledProblem, method: str, tolerance: float) -> None:
    from scipy.optimize import Bounds, minimize

    offered: dict[str, Any] = {
        "jac": model.gradient,
        "hess": model.hessian,
        "bounds": Bounds(model.low, model.high),
        "constraints": (),
    }
    if model.has_constraints:
        offered["constraints"] = {
            "type": "ineq",
            "fun": model.slack,
            "jac": model.slack_gradient,
        }
    iterations = min(model.allowance, 2**30)
    options: dict[str, Any] = {"maxfun" if method == "tnc" else "maxiter": iterations}
    if method == "nelder-mead":  # Around 0, SciPy's own simplex would be tiny.
        edges = np.diag(np.where(model.high < 1.0, -1.0, 1.0))
        options["initial_simplex"] = np.vstack([np.zeros(len(edges)), edges])
    with model.quiet:
        model.ignore_warnings()
        model.calibrate()
        if method == "cobyqa":
            # One lock, with no public name, covers each whole run of it.
            wrapper = sys.modules.get("scipy.optimize._cobyqa_py")
            model.lock = getattr(wrapper, "COBYQA_LOCK", None)
            # It asks for the constraints at each of its 2 D + 1 model points, time and again.
            model.memory = 4 * (2 * len(model.free) + 1) * model.has_constraints
        minimize(
            model.value_with_gradient if method == "l-bfgs-b" else model.value,
            np.zeros(len(model.free)),
            method=method,
            tol=tolerance,
            options=options,
            **{name: offered[name] for name in _METHODS[method]},
        )
