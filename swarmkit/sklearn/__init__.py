"""Estimators that tune a scikit-learn model, or select its features, with a swarmkit optimiser.

They need the ``sklearn`` extra. Import them with ``from swarmkit.sklearn import ...``.
"""

from swarmkit._support.extras import require as _require

_require("sklearn", "sklearn", "swarmkit.sklearn")

from swarmkit.sklearn._search import SwarmSearchCV  # noqa: E402
from swarmkit.sklearn._selector import SwarmFeatureSelector  # noqa: E402

__all__ = ["SwarmFeatureSelector", "SwarmSearchCV"]
