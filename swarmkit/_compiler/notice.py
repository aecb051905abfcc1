"""Tells the user that a wait is for the compiler."""

import contextlib
import sys
from math import inf
from time import monotonic

from swarmkit._compiler import policy

#: The seconds for which one notice stands for later compiles too.
_LASTS = 60.0
_given_at = -inf


def _give_notice() -> None:
    global _given_at
    if monotonic() - _given_at > _LASTS:
        from tqdm import tqdm

        _given_at = monotonic()
        tqdm.write("\rCompiling to machine code, which takes some seconds.", file=sys.stderr)


def announcing(is_wanted: bool) -> contextlib.AbstractContextManager[None]:
    """Inside this block, a compile is announced on standard error, above any progress bar."""
    return policy.setting(on_compile=_give_notice) if is_wanted else contextlib.nullcontext()
