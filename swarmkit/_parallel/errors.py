"""Exceptions that cross from one process to another."""

import contextlib
import io
import operator
import pickle
import sys
import traceback
from typing import Any

import cloudpickle


class _WorkerError(Exception):
    """Shows where in a worker an exception came from."""


def _class_here(module: str, name: str, copy: bytes) -> Any:
    try:
        return operator.attrgetter(name)(sys.modules[module])
    except (KeyError, AttributeError):
        return pickle.loads(copy)


class _ErrorPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles an exception's class by name where it can, so that the receiver uses its own.

    Unpickling a copy of the class would overwrite the methods of the receiver's.
    """

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, type):
            copy = b""
            with contextlib.suppress(Exception):
                copy = cloudpickle.dumps(obj)
            return _class_here, (obj.__module__, obj.__qualname__, copy)
        return super().reducer_override(obj)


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
    kind = type(error)
    forms: list[object] = [error, (kind, error.args, vars(error)), (kind, (str(error),), {})]
    for form in forms:
        with contextlib.suppress(Exception):
            _ErrorPickler(file := io.BytesIO()).dump(form)
            if str(_unpack(file.getvalue())) == str(error):
                return file.getvalue()
    return pickle.dumps(RuntimeError(f"{type(error).__name__}: {error}"))


class Raised:
    """An exception as data, which survives pickling whatever its class."""

    def __init__(self, error: BaseException) -> None:
        self.packed = _pack(error)
        self.traceback = "".join(traceback.format_exception(error))

    def exception(self) -> BaseException:
        """The exception in this process, with the worker's traceback as its cause."""
        error = _unpack(self.packed)
        error.__cause__ = _WorkerError(f"\n{self.traceback}")
        return error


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
