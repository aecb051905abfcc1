"""The swarmkit command."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from swarmkit import study
from swarmkit._version import __version__
from swarmkit.cli._arms import load_arm
from swarmkit.cli._experiment import positive, say, short_errors
from swarmkit.cli._suites import add_suite_flags, run_on_suite
from swarmkit.scheduler import Scheduler

_ARM = "a preset, such as mspso, or FILE.py:NAME"


def _ablate(options: argparse.Namespace) -> None:
    name, scheduler = load_arm(options.scheduler)
    if not isinstance(scheduler, Scheduler):
        sys.exit(f"error: {name} is no Scheduler, so it has no parts to leave out")
    if len(arms := study.ablations(scheduler, name)) == 1:
        sys.exit(f"error: {name} has one rule and nothing else to leave out; try swarmkit compare")
    run_on_suite(options, name, arms)


def _compare(options: argparse.Namespace) -> None:
    texts = list(dict.fromkeys(options.optimisers))
    names, arms = zip(*map(load_arm, texts), strict=True)
    labels = [name if names.count(name) == 1 else t for name, t in zip(names, texts, strict=True)]
    run_on_suite(options, "compare", dict(zip(labels, arms, strict=True)))


@short_errors()
def _report(options: argparse.Namespace) -> None:
    results = study.load(options.study, dim=options.dim, max_evals=options.max_evals)
    rows = results.select(arms=results.arms[:1]).to_frame()
    for table in options.published:
        stated = {"runs": options.published_runs, "max_evals": options.published_evals}
        results = results.with_published(table, encoding=options.encoding, **stated)
    results = results.compare(options.baseline)
    out = options.out or options.study.parent / "report"
    groups = rows.groupby(["dim", "max_evals"]).indices
    if len(groups) == len(rows):  # Each problem has a size of its own.
        groups = {(0, 0): range(len(rows))}
    for (dim, budget), places in groups.items():
        part = results.select(problems=[results.problems[place] for place in places])
        title = (
            f"{options.study}, {dim} variables, {budget:,} evaluations"
            if dim
            else str(options.study)
        )
        folder = out / f"d{dim}-{budget}" if len(groups) > 1 else out
        say(f"{title}\n\n{part}\n\nReport: {part.save(folder, title=title)}\n")
        if options.ioh:
            part.to_ioh(folder / "ioh")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "swarmkit", description="Run and report studies of optimisers."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, purpose: str, action: object) -> argparse.ArgumentParser:
        added: argparse.ArgumentParser = commands.add_parser(
            name, help=purpose, description=purpose
        )
        added.set_defaults(action=action)
        return added

    ablate = command("ablate", "find out which parts of a scheduler help", _ablate)
    ablate.add_argument("scheduler", help=_ARM)
    add_suite_flags(ablate)
    compare = command("compare", "compare optimisers with the first of them", _compare)
    compare.add_argument("optimisers", nargs="+", metavar="OPTIMISER", help=_ARM)
    add_suite_flags(compare)
    add = command("report", "report a stored study, beside published results", _report).add_argument
    add("study", type=Path, help="the study's file")
    add("published", nargs="*", type=Path, help="CSV or xlsx tables of other optimisers")
    add("--dim", type=positive, metavar="D", help="only the problems with this many variables")
    add("--max-evals", type=positive, metavar="N", help="only the runs with this budget")
    add("--baseline", metavar="NAME", help="the arm that the others are tested against")
    add("--published-runs", type=positive, metavar="N", help="the tables' runs, if they do not say")
    add("--published-evals", type=positive, metavar="N", help="their budget, if they do not say")
    add("--encoding", help="of a CSV file that is neither UTF-8 nor UTF-16, such as cp1252")
    add("--ioh", action="store_true", help="also export the runs for IOHanalyzer")
    add("--out", type=Path, metavar="FOLDER", help="default: report, beside the study's file")
    return parser


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the ``swarmkit`` command, with these arguments or those of the process."""
    options = _parser().parse_args(arguments)
    options.action(options)
