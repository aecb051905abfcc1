"""Finds the line of a user's code that could not be compiled, or that failed when it ran."""

import ctypes
import linecache
import re
from typing import Any

from llvmlite.ir import Ret
from numba import types
from numba.core import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from swarmkit._compiler.views import SLOT, View

#: The lines that can fail, and which has just failed: its index plus one, or 0 for none.
_lines: list[tuple[str, int]] = []
_failed = ctypes.c_int64()
#: Since the latest `clear`, what went wrong in compiling, the innermost function first.
_refusals: list[str] = []


def at(file: str, line: int) -> str:
    """Describe a line of code for an error message, with its text if that can be found."""
    text = linecache.getline(file, line).strip()
    return f"line {line} of {file}" + (f", `{text}`" if text else "")


def failed_line() -> str | None:
    """Where compiled code raised its latest exception, if that was in a user's code."""
    index, _failed.value = _failed.value, 0
    return at(*_lines[index - 1]) if index else None


def clear() -> None:
    """Forget earlier failures to compile."""
    _refusals.clear()


def refusal(error: Exception) -> str:
    """Where and why the compiler refused, given what it raised."""
    return _refusals[0] if _refusals else f": {_reason(error)}"


def _reason(error: Exception) -> str:
    text = re.sub(r"\x1b\[\d+m|_[0-9a-f]{16}\b", "", str(error))
    lines = [line.strip(" >-") for line in text.splitlines()]
    lines = [line for line in lines if line and not line.startswith("Failed in ")]
    count = 2 if lines and lines[0].endswith(":") else 1
    return " ".join(lines[:count]).rstrip(".") or type(error).__name__


def _width(kind: Any) -> int:
    """Rank the types bool, integer and float. Storing one in a lower type loses digits."""
    return 0 if isinstance(kind, types.Boolean) else 1 if isinstance(kind, types.Integer) else 2


class _LineTrackingLower(Lower):  # type: ignore[misc]
    """Generates code that records its line when it raises an exception, and only then."""

    def lower_inst(self, instruction: Any) -> None:
        if isinstance(instruction, ir.SetAttr):
            self._check_assignment(instruction)
        builder, known = self.builder, len(self.function.blocks)
        first = builder.block
        super().lower_inst(instruction)
        if isinstance(instruction, ir.Return):
            return
        for block in (first, *self.function.blocks[known:]):
            if isinstance(block.terminator, Ret):
                _lines.append((instruction.loc.filename, instruction.loc.line))
                with builder.goto_block(block):
                    mark = builder.inttoptr(SLOT(ctypes.addressof(_failed)), SLOT.as_pointer())
                    inner = builder.load(mark)
                    is_first = builder.icmp_signed("==", inner, SLOT(0))
                    builder.store(builder.select(is_first, SLOT(len(_lines)), inner), mark)

    def _check_assignment(self, instruction: Any) -> None:
        target, value = self.typeof(instruction.target.name), self.typeof(instruction.value.name)
        if not isinstance(target, View):
            return
        name, member = instruction.attr, target.members[instruction.attr]
        if not getattr(member, "writable", False):
            fault = f"{name} cannot be assigned to. Change an array in place, as in a[:] = b"
        elif _width(value) > _width(member.type):
            fault = f"{name} began as {member.type} and cannot hold {value}. Begin it as that type"
        else:
            return
        _refusals.append(f" at {at(instruction.loc.filename, instruction.loc.line)}: {fault}")
        raise TypeError(fault)


@register_pass(mutates_CFG=True, analysis_only=False)
class _LineTrackingLowering(NativeLowering):  # type: ignore[misc]
    _name = "swarmkit_marking_lowering"
    lowering_class = _LineTrackingLower


class LineTrackingCompiler(CompilerBase):  # type: ignore[misc]
    """numba's usual compiler, which also keeps the lines of faults. Its code cannot be cached."""

    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_LineTrackingLowering if step is NativeLowering else step, words)
            for step, words in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        try:
            return super().compile_extra(function)
        except Exception as error:
            code = function.__code__
            named = re.search(r'(?:File ".*", line |Raised from .* \()(\d+)', str(error))
            line = getattr(getattr(error, "loc", None), "line", None) or (named and int(named[1]))
            place = at(code.co_filename, line or code.co_firstlineno)
            _refusals.append(f" at {place}: {_reason(error)}")
            raise
