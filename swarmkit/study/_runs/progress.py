"""A study's progress bar."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from swarmkit._support.progress import text_bar


@contextlib.contextmanager
def progress_bar(done: int, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Show the runs done and the time left on standard error. Yields a function that adds runs.

    Where a bar cannot be redrawn, as in a log file, it is written at each tenth of the work.
    """
    is_live = shown and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    pace = {"miniters": 1} if is_live else {"miniters": (total - done) / 10, "mininterval": 0}
    form = "{bar} {n}/{total} runs, {elapsed} spent, {remaining} left"
    settings = {"bar_format": form, "smoothing": 0, "disable": not shown, **pace}
    with text_bar(total=total, initial=done, **settings) as bar:
        yield bar.update
