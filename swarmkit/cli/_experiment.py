"""The flags of an experiment, and running it to a report."""

import argparse
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs

from swarmkit._support.extras import require
from swarmkit.cli._output import add_output_flags, free_folder, keep_earlier, say, shown, under_test
from swarmkit.cli._tracebacks import is_users, shortened
from swarmkit.problems import Problem
from swarmkit.study import Results, Study


@attrs.frozen(kw_only=True)
class Protocol:
    """The size of an experiment. `dims` is empty for a suite whose problems have fixed sizes.

    `max_evals` is a number, or a function of the problem.
    """

    functions: Sequence[int]
    runs: int
    max_evals: int | Callable[[Problem], int]
    dims: Sequence[int] = ()


def positive(text: str) -> int:
    """A whole number of at least 1, as the `type` of a flag."""
    if not text.replace("_", "").isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(
            f"expected a whole number of at least 1; received {text!r}"
        )
    return int(text)


def _numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for part in text.split(","):
        first, dash, last = part.partition("-")
        chosen = range(positive(first), positive(last if dash else first) + 1)
        if not 0 < len(chosen) <= 1000:
            raise argparse.ArgumentTypeError(f"expected a range such as 1-30; received {part!r}")
        numbers += chosen
    return numbers


def add_flags(parser: argparse.ArgumentParser, has_dims: bool = True) -> None:
    """Add the flags of every experiment."""
    add = parser.add_argument
    add("--paper", action="store_true", help="run the full protocol; other flags override it")
    if has_dims:
        add(
            "--dim", dest="dims", nargs="+", type=_numbers, metavar="D", help="numbers of variables"
        )
    add("--functions", nargs="+", type=_numbers, metavar="K", help="for example: 1 4 17-22")
    add("--runs", type=positive, metavar="N", help="runs of each arm on each function")
    add("--max-evals", type=positive, metavar="N", help="evaluations in a run")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--jobs", type=positive, metavar="N", help="local processes (default: one per core)")
    where("--cluster", metavar="ADDRESS", help="run on this Dask scheduler's workers")
    add("--arms", nargs="+", metavar="NAME", help="which arms; the first is the baseline")
    add("--out", type=Path, metavar="FOLDER", help="default: results/NAME")
    add_output_flags(parser)


def fill_in(
    options: argparse.Namespace,
    name: str,
    arms: Mapping[str, Any],
    quick: Protocol,
    paper: Protocol,
) -> None:
    """Fill in what the flags do not say. The experiment's `name` is that of its folder."""
    if unknown := set(options.arms or ()) - arms.keys():
        choices = ", ".join(map(repr, arms))
        sys.exit(f"error: there is no arm {min(unknown)!r}; choose from {choices}")
    options.out = options.out or Path("results", name)
    protocol = paper if options.paper else quick
    for flag in ("functions", "dims"):
        given = [number for part in getattr(options, flag, None) or () for number in part]
        setattr(options, flag, list(dict.fromkeys(given or getattr(protocol, flag))))
    options.runs = options.runs or protocol.runs
    options.max_evals = options.max_evals or protocol.max_evals
    options.arms = {arm: arms[arm] for arm in options.arms or arms}


def parse(
    description: str | None,
    arms: Mapping[str, Any],
    *,
    quick: Protocol,
    paper: Protocol,
    own_flags: Mapping[str, Mapping[str, Any]] | None = None,
) -> argparse.Namespace:
    """Read a script's flags. What they do not say comes from `quick`, or with --paper `paper`.

    The result has functions, dims, runs, max_evals, arms (the chosen ones), jobs, cluster and out.
    `own_flags` has the arguments of ``add_argument`` for each flag of the script's own.
    """
    parser = script_parser(description, arms)
    add_flags(parser, bool(paper.dims))
    for flag, settings in (own_flags or {}).items():
        parser.add_argument(flag, **settings)
    options = parser.parse_args()
    fill_in(options, Path(sys.argv[0]).stem, arms, quick, paper)
    return options


def script_parser(description: str | None, arms: Mapping[str, Any]) -> argparse.ArgumentParser:
    """A parser whose help ends with the arms' names. A script's own flag replaces one of ours."""
    return argparse.ArgumentParser(
        description=description,
        epilog=f"Arms: {', '.join(map(repr, arms))}",
        conflict_handler="resolve",
    )


@contextmanager
def short_errors() -> Iterator[None]:
    """End the script on bad input with its message, and on your own faults with their lines."""
    try:
        yield
    except Exception as error:
        # The first two frames are this one and that of the with statement.
        own = [is_users(frame.filename) for frame in traceback.extract_tb(error.__traceback__)[2:]]
        is_bad_input = isinstance(error, ValueError | OSError | ImportError)
        if any(own) and not (is_bad_input and not own[-1]):
            sys.exit(f"error: your code failed.\n{shortened(error)}")
        if is_bad_input:
            sys.exit(f"error: {error}")
        raise


@short_errors()
def run(
    options: argparse.Namespace,
    problems: Iterable[Problem],
    *,
    title: str,
    folder: str = "",
    max_evals: int | None = None,
) -> Results:
    """Run what is missing, print the findings, and save the report in --out / `folder`.

    Another report there is moved into a subfolder. All calls share one study file in --out. The
    script ends, with a short message, on Ctrl-C, on bad input (give `problems` as a generator to
    include theirs) and after a failed run.
    """
    require("pandas", "study", "A report")  # Say so before the runs, not after them.
    try:
        study = Study(
            arms=options.arms,
            problems=problems,
            seeds=range(options.runs),
            max_evals=max_evals or options.max_evals,
            path=options.out / "study.sqlite",
        )
        say(title)
        results = study.run(jobs=options.jobs, cluster=options.cluster, progress=True)
        results, place = under_test(results, options), options.out / folder
        say(f"\n{shown(results, options)}\n")
        if getattr(options, "shares_folder", False):
            place = free_folder(results, place)
        else:
            keep_earlier(results, place)
        say(f"Report: {results.save(place, title=title)}\n")
    except KeyboardInterrupt:
        print("\nStopped. Finished runs are stored: the same command continues.", file=sys.stderr)
        sys.exit(130)
    if results.failures:
        error = shortened(results.failures[0].error)
        sys.exit(f"error: a run failed.\n{error}\nThe same command tries the failed runs again.")
    return results
