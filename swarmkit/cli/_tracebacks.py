"""Tracebacks that show only the user's own lines."""

import re
import sysconfig
import traceback
from pathlib import Path

_FRAME = re.compile(r'^  File "(.*?)", line .*\n(?:(?:    |  \[Previous line).*\n)*', re.MULTILINE)
_CHAIN = re.compile(r"\n+(?:The above exception|During handling of the above).*\n+")


def is_users(file: str) -> bool:
    """Whether a file belongs to neither swarmkit, Python nor an installed package."""
    folders = (
        str(Path(__file__).parents[1]),
        sysconfig.get_path("stdlib"),
        sysconfig.get_path("purelib"),
    )
    is_installed = "site-packages" in file or any(map(Path(file).is_relative_to, folders))
    return not (file.startswith("<") or is_installed)


def shortened(error: str | BaseException) -> str:
    """A traceback without the frames of libraries, and without causes that have no others."""
    text = error if isinstance(error, str) else "".join(traceback.format_exception(error))
    *causes, last = (
        _FRAME.sub(lambda frame: frame[0] if is_users(frame[1]) else "", f"{part}\n")
        .replace("Traceback (most recent call last):\n", "")
        .rstrip()
        for part in _CHAIN.split(text)
    )
    return "\n".join([*(cause for cause in causes if _FRAME.search(f"{cause}\n")), last])
