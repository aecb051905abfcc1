"""Where a user's code could not be compiled, or failed when it ran."""

import ctypes
import linecache
import re
import traceback
from typing import NamedTuple

from swarmkit._identity.built_ins import is_ours


class CompileError(Exception):
    """Code cannot be compiled. Its message completes the words "could not be compiled"."""


class UnsoundCode(CompileError):
    """Code would not do what it says, whether it ran as Python or as machine code."""


class Refusal(NamedTuple):
    """Why the compiler refused some code, after "at" and its place."""

    words: str
    is_unsound: bool = False


#: The lines of machine code that can fail, and which has just failed: its index plus one, or 0.
lines: list[tuple[str, int]] = []
failed = ctypes.c_int64()
#: What has gone wrong in the latest compile, the innermost function first.
refusals: list[Refusal] = []
#: What to write instead, by a pattern of the line and the compiler's words.
_ADVICE = {
    r"\bsuper\b": "Call the parent by its name, as in Inertia.step(self, swarm, i, out)",
    r"\.rng\b": "Draw with swarm.random() or swarm.normal()",
    r"rule_names": "Use the indices in swarm.rule, or look a name up in start",
    r"state is not available": "Make the state an array, a number, or a dataclass of them",
    r"axis ?=|\.(mean|std|var|min|max)\(\d": "Use swarm.mean_position and its kin, or a loop, or "
    "work it out in prepare; a VelocityRule can use all of NumPy",
    r"\bf[\"']|format": "Remove the formatting once you have done with it",
}


def at(file: str, line: int) -> str:
    """Describe a line of code for an error message, with its text if that can be found."""
    text = linecache.getline(file, line).strip()
    return f"line {line} of {file}" + (f", `{text}`" if text else "")


def failed_line() -> str | None:
    """Where machine code raised its latest exception, if that was in a user's code."""
    index, failed.value = failed.value, 0
    return at(*lines[index - 1]) if index else None


def line_of(error: BaseException, files: set[str]) -> str | None:
    """The innermost line of an exception's traceback that is a user's, in one of these files."""
    for frame, line in reversed([*traceback.walk_tb(error.__traceback__)]):
        if frame.f_code.co_filename in files and not is_ours(frame.f_globals.get("__name__")):
            return at(frame.f_code.co_filename, line)
    return None


def reason(error: Exception) -> str:
    """The gist of an error of numba's."""
    text = re.sub(r"\x1b\[\d+m|_[0-9a-f]{16}\b", "", str(error))
    found = [line.strip(" >-") for line in text.splitlines()]
    found = [line for line in found if line and not line.startswith("Failed in ")]
    count = 2 if found and found[0].endswith(":") else 1
    return " ".join(found[:count]).rstrip(".") or type(error).__name__


def explained(error: Exception) -> CompileError:
    """Where and why the compiler refused, and what to write instead, given what it raised."""
    if isinstance(error, CompileError):
        return error
    words, is_unsound = refusals[0] if refusals else Refusal(f": {reason(error)}")
    advice = [
        text for pattern, text in _ADVICE.items() if re.search(pattern, words.partition("`")[2])
    ]
    found = (UnsoundCode if is_unsound else CompileError)(". ".join([words, *advice[:1]]))
    found.__cause__ = error
    return found
