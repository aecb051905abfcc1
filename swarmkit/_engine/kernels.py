"""Runs a stage's generations as Python, until machine code pays."""

import functools
import weakref
from collections.abc import Callable, Sequence
from typing import Any

from swarmkit._compiler import policy
from swarmkit._engine import generation
from swarmkit._engine.component import ComponentRun
from swarmkit._engine.kernel_data import KernelData


class Kernels:
    """The kernels of a generation, in the form that suits the stage's compiled methods.

    Python can call machine code, but not the reverse. So they are machine code only if all of those
    methods are. Each takes the address of the kernel data.
    """

    draw: Callable[..., Any]
    move: Callable[..., Any]
    gather: Callable[..., Any]
    accept: Callable[..., Any]

    def __init__(self, data: KernelData) -> None:
        self._data = data
        self._codes = {"move": generation.MOVE, "accept": generation.ACCEPT}
        self._parts: Sequence[ComponentRun] = ()
        #: Whether all that can be compiled has been.
        self.is_final = self.is_machine = False

    def need(self, name: str) -> None:
        """Add "draw" or "gather", which some stages do without."""
        self._codes[name] = {"draw": generation.DRAW, "gather": generation.GATHER}[name]

    def serve(self, parts: Sequence[ComponentRun]) -> None:
        """Take the components whose methods the kernels call."""
        self._parts = parts
        self._bound_methods = [bound for part in parts for bound, _ in part.bound_methods]

    def link(self) -> None:
        """Connect the methods to their components' present states."""
        select = weakref.WeakMethod(self._select)
        for part in self._parts:
            part.on_link = None
            part.link()
            part.on_link = select
        self._select()

    def compile_if_due(self) -> None:
        """Go over to machine code, if it is time."""
        if policy.compile_if_due(self._pieces):
            self.is_final = True
            for bound in self._bound_methods:
                bound.prefers_machine = True
            self.link()

    def _select(self) -> None:
        bound_methods, codes = self._bound_methods, self._codes.values()
        self._pieces: list[policy.Piece] = [
            b.variant for b in bound_methods if b.variant.is_built_in
        ]
        if all(bound.is_machine or bound.variant.is_built_in for bound in bound_methods):
            self._pieces += codes
        if not self.is_final and all(piece.is_compiled for piece in self._pieces):
            self.is_final = not policy.is_disabled()
        is_machine = self.is_final and all(bound.is_machine for bound in bound_methods)
        is_machine = is_machine and all(code.compile() for code in codes)
        self.is_machine = is_machine
        waiting = [piece for piece in self._pieces if not piece.is_compiled]
        for name, code in self._codes.items():
            if is_machine:
                setattr(self, name, code.machine.call)
            else:
                setattr(
                    self, name, functools.partial(policy.run_in_python, waiting, code.python.call)
                )
            if name == "draw":
                self._data.share_draw((code.machine if is_machine else code.python).address)
        if (outlook := policy.this_thread.outlook) is not None:
            outlook.is_compiled |= is_machine
