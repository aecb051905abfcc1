"""The command-line flags and the output that all study recipes share."""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs

import swarmkit as sk


@attrs.frozen(kw_only=True)
class Protocol:
    """The size of an experiment. `dims` is empty for a suite whose problems have fixed sizes.

    `max_evals` is a number, or a function of the problem.
    """

    functions: Sequence[int]
    runs: int
    max_evals: int | Callable[[sk.problems.Problem], int]
    dims: Sequence[int] = ()


def positive(text: str) -> int:
    if not text.replace("_", "").isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number of at least 1; got {text!r}")
    return int(text)


#: The flag of the recipes that compare at several budgets.
BUDGETS = {"--budgets": {"nargs": "+", "type": positive, "metavar": "N", "help": "per variable"}}


def budgets(options: argparse.Namespace, dim: int, quick: list[int], paper: list[int]) -> list[int]:
    """The budgets in evaluations: --max-evals, or else `dim` times those asked for or usual."""
    if options.budgets and options.max_evals:
        sys.exit("error: give --budgets or --max-evals, not both")
    per_variable = options.budgets or (paper if options.paper else quick)
    return [options.max_evals] if options.max_evals else [dim * count for count in per_variable]


def _numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for part in text.split(","):
        first, dash, last = part.partition("-")
        chosen = range(positive(first), positive(last if dash else first) + 1)
        if not 0 < len(chosen) <= 1000:
            raise argparse.ArgumentTypeError(f"expected a range such as 1-30; got {part!r}")
        numbers += chosen
    return numbers


def parse(
    description: str | None,
    arms: Mapping[str, Any],
    *,
    quick: Protocol,
    paper: Protocol,
    own_flags: Mapping[str, Mapping[str, Any]] | None = None,
) -> argparse.Namespace:
    """Read the command line. What it does not say comes from `quick`, or with --paper `paper`.

    The result has functions, dims, runs, max_evals, arms (the chosen ones), jobs, cluster and out.
    `own_flags` has the arguments of ``add_argument`` for each flag of the recipe's own.
    """
    parser = argparse.ArgumentParser(description=description)
    add = parser.add_argument
    add("--paper", action="store_true", help="run the full protocol; other flags override it")
    if paper.dims:
        add(
            "--dim", dest="dims", nargs="+", type=_numbers, metavar="D", help="numbers of variables"
        )
    add("--functions", nargs="+", type=_numbers, metavar="K", help="for example: 1 4 17-22")
    add("--runs", type=positive, metavar="N", help="runs of each arm on each function")
    add("--max-evals", type=positive, metavar="N", help="evaluations in a run")
    add(
        "--arms",
        nargs="+",
        choices=list(arms),
        metavar="NAME",
        help=f"the first is the baseline; from {', '.join(map(repr, arms))}".replace("%", "%%"),
    )
    where = parser.add_mutually_exclusive_group().add_argument
    where("--jobs", type=positive, metavar="N", help="local processes (default: one per core)")
    where("--cluster", metavar="ADDRESS", help="run on this Dask scheduler's workers")
    out = Path("results", Path(sys.argv[0]).stem)
    add("--out", type=Path, default=out, metavar="FOLDER", help="default: %(default)s")
    for flag, settings in (own_flags or {}).items():
        add(flag, **settings)

    options = parser.parse_args()
    protocol = paper if options.paper else quick
    for name in ("functions", "dims"):
        given = [number for part in getattr(options, name, None) or () for number in part]
        setattr(options, name, list(dict.fromkeys(given or getattr(protocol, name))))
    options.runs = options.runs or protocol.runs
    options.max_evals = options.max_evals or protocol.max_evals
    options.arms = {name: arms[name] for name in options.arms or arms}
    return options


@contextmanager
def short_errors() -> Iterator[None]:
    """End the script on bad input, with the error's message and no traceback."""
    try:
        yield
    except (ValueError, OSError, ImportError) as error:
        sys.exit(f"error: {error}")


@short_errors()
def cec2014_by_dim(options: argparse.Namespace) -> dict[int, list[sk.problems.Problem]]:
    """All the problems asked for, so that a bad number is refused before anything runs."""
    return {d: [sk.problems.cec2014(k, dim=d) for k in options.functions] for d in options.dims}


@short_errors()
def run(
    options: argparse.Namespace,
    problems: Iterable[sk.problems.Problem],
    *,
    title: str,
    folder: str = "",
    max_evals: int | None = None,
) -> sk.study.Results:
    """Run what is missing, print the tables, and save them with the report in --out / `folder`.

    All calls share one study file in --out. The script ends, with a short message, on Ctrl-C, on
    bad input (give `problems` as a generator to include theirs) and after a failed run.
    """
    try:
        study = sk.study.Study(
            arms=options.arms,
            problems=problems,
            seeds=range(options.runs),
            max_evals=max_evals or options.max_evals,
            path=options.out / "study.sqlite",
        )
        print(title, flush=True)
        results = study.run(jobs=options.jobs, cluster=options.cluster, progress=True)
        print(f"\n{results}\n", flush=True)
        print(f"Report: {results.save(options.out / folder, title=title)}\n", flush=True)
    except KeyboardInterrupt:
        print("\nStopped. Finished runs are stored: the same command continues.", file=sys.stderr)
        sys.exit(130)
    if results.failures:
        sys.exit(f"{results.failures[0].error}\nThe same command tries the failed runs again.")
    return results
