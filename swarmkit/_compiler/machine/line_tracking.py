"""A compiler for users' code, which notes the line of whatever goes wrong."""

import ctypes
import re
from typing import Any

from llvmlite.ir import Ret
from numba import types
from numba.core import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from swarmkit._compiler import faults
from swarmkit._compiler.machine.view_type import SLOT, View, numba_type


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
                faults.lines.append((instruction.loc.filename, instruction.loc.line))
                with builder.goto_block(block):
                    mark = builder.inttoptr(
                        SLOT(ctypes.addressof(faults.failed)), SLOT.as_pointer()
                    )
                    inner = builder.load(mark)
                    is_first = builder.icmp_signed("==", inner, SLOT(0))
                    builder.store(builder.select(is_first, SLOT(len(faults.lines)), inner), mark)

    def _check_assignment(self, instruction: Any) -> None:
        target, value = self.typeof(instruction.target.name), self.typeof(instruction.value.name)
        if not isinstance(target, View):
            return
        name, member = instruction.attr, target.members[instruction.attr]
        if not getattr(member, "writable", False):
            fault = f"{name} cannot be assigned to. Change an array in place, as in a[:] = b"
        elif _width(value) > _width(kind := numba_type(member.type)):
            fault = f"{name} began as {kind} and cannot hold {value}. Begin it as that type"
        else:
            return
        place = faults.at(instruction.loc.filename, instruction.loc.line)
        faults.refusals.append(faults.Refusal(f" at {place}: {fault}", is_unsound=True))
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
            place = faults.at(code.co_filename, line or code.co_firstlineno)
            faults.refusals.append(faults.Refusal(f" at {place}: {faults.reason(error)}"))
            raise
