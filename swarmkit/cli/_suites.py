"""Comparing arms on a benchmark suite that a flag names."""

import argparse
import functools
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from swarmkit import problems
from swarmkit.cli._experiment import Protocol, add_flags, fill_in, run, script_parser, short_errors


class _Suite(NamedTuple):
    title: str
    problem: Callable[..., problems.Problem]
    paper: Protocol


def _per_variable(count: int) -> Callable[[problems.Problem], int]:
    return lambda problem: count * problem.dim


#: The fewest runs with which the signed-rank test can judge a single function.
_QUICK_RUNS = 6
_CEC = Protocol(functions=range(1, 31), dims=[10, 30], runs=30, max_evals=_per_variable(10_000))
_BBOB = Protocol(functions=range(1, 25), dims=[10, 20], runs=15, max_evals=_per_variable(1000))
_WFG = Protocol(functions=range(1, 10), dims=[12, 24], runs=30, max_evals=10_000)
_SUITES = {
    "cec2014": _Suite("CEC 2014", problems.cec2014, _CEC),
    "cec2017": _Suite(
        "CEC 2017", problems.cec2017, attrs.evolve(_CEC, functions=[1, *range(3, 31)], runs=51)
    ),
    "bbob": _Suite("BBOB", problems.bbob, _BBOB),
    "zdt": _Suite(
        "ZDT", problems.zdt, attrs.evolve(_WFG, functions=[1, 2, 3, 4, 6], dims=[10, 30])
    ),
    "wfg2": _Suite("WFG, 2 objectives", problems.wfg, _WFG),
    "wfg3": _Suite("WFG, 3 objectives", functools.partial(problems.wfg, objectives=3), _WFG),
}


def add_suite_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags of an experiment, and --suite."""
    parser.add_argument(
        "--suite", choices=list(_SUITES), help="default: cec2014, or wfg2 for several objectives"
    )
    add_flags(parser)


def run_on_suite(options: argparse.Namespace, name: str, arms: Mapping[str, Any]) -> None:
    """Run the arms as the flags say, with a report for each number of variables."""
    has_survival = any(getattr(arm, "survival", None) is not None for arm in arms.values())
    options.suite = options.suite or ("wfg2" if has_survival else "cec2014")
    suite = _SUITES[options.suite]
    quick = attrs.evolve(suite.paper, dims=suite.paper.dims[:1], runs=_QUICK_RUNS)
    fill_in(options, name, arms, quick, suite.paper)
    with short_errors():  # A bad number is refused before anything runs.
        by_dim = {d: [suite.problem(k, dim=d) for k in options.functions] for d in options.dims}
    prefix = "" if options.suite == "cec2014" else f"{options.suite}-"
    for dim, chosen in by_dim.items():
        title = f"{next(iter(options.arms))} on {suite.title}, {dim} variables"
        run(options, chosen, title=title, folder=f"{prefix}d{dim}")


def compare(arms: Mapping[str, Any], description: str | None = None) -> None:
    """A script's whole command line: run `arms` as ``swarmkit compare`` would, with its flags."""
    parser = script_parser(description, arms)
    add_suite_flags(parser)
    run_on_suite(parser.parse_args(), Path(sys.argv[0]).stem, arms)
