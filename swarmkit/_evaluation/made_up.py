"""An evaluator of made-up values, for components that evaluate points as they start."""

import numpy as np

from swarmkit._evaluation.batch import Batch
from swarmkit._evaluation.budget import Progress
from swarmkit._evaluation.call import Call
from swarmkit._evaluation.evaluator import Evaluator, build_evaluator
from swarmkit._evaluation.limits import Limits
from swarmkit.typing import Ints


class _MadeUpValues(Call):
    def answer(self, batch: Batch, rows: Ints) -> None:
        batch.enter(rows, np.sin(batch.decoded[rows][:, [0] * (1 + batch.n_outputs)]) ** 2)


def dummy_evaluator(real: Evaluator) -> Evaluator:
    """One with the box, constraints and budget of `real`, which never calls the objective."""
    limits, best = Limits(max_evals=real.budget.limits.max_evals), real.budget.best
    dummy = build_evaluator(_MadeUpValues(), real.box, real.constraints, real.form, limits)
    best = best._replace(violation=0.0, value=0.0) if best.value == np.inf else best
    dummy.budget.restore(Progress(0, best))
    return dummy
