"""How format 1 identified a call. It kept only the plain data among any args."""

from typing import Any

from swarmkit._identity.content import bound_arguments, plain_data
from swarmkit._identity.describe import describe


def is_its_identity(stored: dict[str, Any]) -> bool:
    """Whether a header's identity is of format 1."""
    return "data" not in stored


def entries(fixed: dict[str, Any], fun: object, args: Any, constraints: Any) -> dict[str, Any]:
    """Today's `fixed` entries as format 1 had them, with the args inside two of them."""
    objective = [] if fun is None else [getattr(fun, "name", None), bound_arguments(fun), args]
    limits = [[part.low, part.high, part.function, part.args] for part in constraints]
    return fixed | {
        "objective": describe(plain_data(objective), "data"),
        "constraints": [describe(plain_data(limits), "data"), fixed["constraints"][1]],
    }


def records_all_of(args: Any) -> bool:
    """Whether format 1 would have noticed any change in these args."""
    return bool(describe(plain_data(args), "data") == describe(args, "data"))
