"""Exceptions that cross from one process to another."""

import contextlib
import itertools
import pickle
import traceback
from typing import Any, NoReturn

import cloudpickle


class _WorkerError(Exception):
    """Shows where in a worker an exception came from."""


def _unpack(packed: bytes) -> BaseException:
    form = pickle.loads(packed)
    if isinstance(form, BaseException):
        return form
    kind, args, fields = form
    error: BaseException = kind.__new__(kind)
    error.args = args
    vars(error).update(fields)
    return error


def _pack(error: BaseException) -> bytes:
    # Pickle calls an exception's class with its args, which many classes do not accept.
    forms = error, (type(error), error.args, vars(error)), (type(error), (str(error),), {})
    for form, dumps in itertools.product(forms, (pickle.dumps, cloudpickle.dumps)):
        with contextlib.suppress(Exception):
            packed: bytes = dumps(form)
            if str(_unpack(packed)) == str(error):
                return packed
    return pickle.dumps(RuntimeError(f"{type(error).__name__}: {error}"))


class Raised:
    """An exception as data, which survives pickling whatever its class."""

    def __init__(self, error: BaseException) -> None:
        self.packed = _pack(error)
        self.traceback = "".join(traceback.format_exception(error))

    def throw(self) -> NoReturn:
        """Raise the exception here, with the worker's traceback as its cause."""
        raise _unpack(self.packed) from _WorkerError(f"\n{self.traceback}")


class InTransitError(Exception):
    """Stands for an exception while a user's pool pickles it, and unpickles as that exception."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack, (_pack(self.args[0]),)


def survives_pickling(error: BaseException) -> bool:
    """Whether a plain pool would deliver an exception as it is."""
    try:
        return str(pickle.loads(pickle.dumps(error))) == str(error)
    except Exception:
        return False
