"""The swarmkit command."""

import argparse
import sys
from collections.abc import Iterable, Sequence
from itertools import compress
from pathlib import Path

import numpy as np

from swarmkit import study
from swarmkit._version import __version__
from swarmkit.cli._arms import load_arm
from swarmkit.cli._experiment import positive, short_errors
from swarmkit.cli._output import add_output_flags, say, shown, under_test
from swarmkit.cli._suites import add_suite_flags, run_on_suite
from swarmkit.scheduler import Scheduler

_ARM = "a preset, such as mspso, or FILE.py:NAME; LABEL= before either names the arm"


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
    for name in names:
        if sum(text.partition("=")[0].strip() == name for text in texts) > 1:
            sys.exit(f"error: two optimisers are named {name!r}")
    options.shares_folder = options.out is None  # With every other comparison.
    run_on_suite(options, "compare", dict(zip(labels, arms, strict=True)))


def _column(text: str) -> tuple[str, str | None]:
    heading, equals, name = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected HEADING=MEANING or HEADING=; received {text!r}")
    return heading, name or None


def _with_tables(results: study.Results, options: argparse.Namespace) -> study.Results:
    for table in options.published:
        results = results.with_published(
            table,
            runs=options.published_runs,
            max_evals=options.published_evals,
            dim=options.published_dim,
            columns=dict(options.columns),
            sheet=options.sheet,
            arm=options.arm,
            values=options.values,
            encoding=options.encoding,
        )
    return results


def _part(results: study.Results, places: Iterable[int], baseline: str | None) -> study.Results:
    """Some of the problems, without the arms that have never been run on them."""
    part = results.select(problems=[results.problems[place] for place in places])
    has_figures = np.any(~np.isnan(part.statistics.mean), axis=0)
    tried = {*compress(part.arms, has_figures), *(failure.arm for failure in part.failures)}
    return part.select(arms=[a for a in part.arms if a in tried | {baseline}] or None)


@short_errors()
def _report(options: argparse.Namespace) -> None:
    results = study.load(options.study, dim=options.dim, max_evals=options.max_evals)
    rows = results.select(arms=results.arms[:1]).to_frame()
    results = under_test(_with_tables(results, options), options, options.baseline)
    out = options.out or options.study.parent / "report"
    groups = rows.groupby(["dim", "max_evals"]).indices
    if len(groups) == len(rows):  # Each problem has a size of its own.
        groups = {(0, 0): range(len(rows))}
    for (dim, budget), places in groups.items():
        part = under_test(_part(results, places, options.baseline), options, options.baseline)
        title = (
            f"{options.study}, {dim} variables, {budget:,} evaluations"
            if dim
            else str(options.study)
        )
        folder = out / f"d{dim}-{budget}" if len(groups) > 1 else out
        say(f"{title}\n\n{shown(part, options)}\n\nReport: {part.save(folder, title=title)}\n")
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
    report = command("report", "report a stored study, beside published results", _report)
    add = report.add_argument
    add("study", type=Path, help="the study's file")
    add("published", nargs="*", type=Path, help="CSV, Markdown or xlsx tables of other optimisers")
    add("--dim", type=positive, metavar="D", help="only the problems with this many variables")
    add("--max-evals", type=positive, metavar="N", help="only the runs with this budget")
    add("--baseline", metavar="NAME", help="the arm that the others are tested against")
    add("--ioh", action="store_true", help="also export the runs for IOHanalyzer")
    add("--out", type=Path, metavar="FOLDER", help="default: report, beside the study's file")
    add_output_flags(report)
    add = report.add_argument_group("what the published tables do not say").add_argument
    add("--published-runs", type=positive, metavar="N", help="their runs")
    add("--published-evals", type=positive, metavar="N", help="their budget")
    add("--published-dim", type=positive, metavar="D", help="their number of variables")
    add(
        "--columns",
        nargs="+",
        action="extend",
        default=[],
        type=_column,
        metavar="HEADING=MEANING",
        help="such as task=problem; with no meaning, the column is left out",
    )
    add("--sheet", metavar="NAME", help="the one sheet to read")
    add("--arm", metavar="NAME", help="the name of a table's one optimiser")
    add("--values", action="store_const", const=True, help="the figures are values")
    add("--errors", dest="values", action="store_const", const=False, help="they are errors")
    add("--encoding", help="of a text that is neither UTF-8 nor UTF-16, such as cp1252")
    return parser


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the ``swarmkit`` command, with these arguments or those of the process."""
    options = _parser().parse_args(arguments)
    options.action(options)
