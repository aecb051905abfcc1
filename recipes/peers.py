"""auto and lshade beside other libraries' optimisers on CEC 2014 or 2017, at equal budgets.

With no flags: 6 functions of 10 variables, 5 runs of 100 evaluations per variable. With --paper:
all functions at 10 and 30 variables, 10 runs of 100, 1,000 and 10,000 per variable.
"""

import argparse
import sys
from itertools import compress

import attrs
from helpers import peers
from helpers.protocols import BUDGETS, budgets, cec_by_dim
from helpers.tables import print_table, tally

import swarmkit as sk
from swarmkit.cli import Protocol, parse, run, short_errors

OURS = {"auto": sk.presets.auto(), "lshade": sk.presets.lshade()}

# The budgets are per variable, and several.
PAPER = Protocol(functions=range(1, 31), dims=[10, 30], runs=10, max_evals=0)
QUICK = Protocol(functions=[1, 4, 9, 11, 17, 25], dims=[10], runs=5, max_evals=0)
FLAGS = BUDGETS | {
    "--suite": {
        "choices": ["cec2014", "cec2017"],
        "default": "cec2014",
        "help": "default: cec2014",
    },
    "--stored": {
        "action": "store_true",
        "help": "run nothing; summarise the arms in --out that have run every function",
    },
}


def summarise(title: str, results: sk.study.Results) -> None:
    """Print average ranks, and on how many functions each of our arms wins, ties and loses."""
    figures = results.statistics
    columns = {
        "arm": results.arms,
        "runs": figures.runs.min(axis=0),
        "average rank": figures.average_rank,
    }
    for name in filter(results.arms.__contains__, OURS):
        signs = results.compare(name, test="rank-sum").statistics.sign
        columns[f"{name} +/=/-"] = [tally(column) for column in signs.T]
    print_table(title, list(columns), zip(*columns.values(), strict=True))


def one_setting(
    options: argparse.Namespace, problems: list[sk.problems.Problem], budget: int
) -> tuple[str, sk.study.Results]:
    dim = problems[0].dim
    title = f"CEC {options.suite[3:]}, {dim} variables, {budget:,} evaluations"
    if not options.stored:
        folder = f"{options.suite}-d{dim}-{budget}".removeprefix("cec2014-")
        return title, run(options, problems, title=title, folder=folder, max_evals=budget)
    path, seeds = options.out / "study.sqlite", range(options.runs)
    if not path.exists():
        sys.exit(f"error: there is no study at {path}")
    with short_errors():
        study = sk.study.Study(
            arms=options.arms, problems=problems, seeds=seeds, max_evals=budget, path=path
        )
        # An arm that lacks a function would leave that function out of everyone's ranks.
        has_all = study.results().statistics.runs.min(axis=0) > 0
        arms = dict(compress(options.arms.items(), has_all)) or options.arms
        return title, attrs.evolve(study, arms=arms).results()


if __name__ == "__main__":
    options = parse(__doc__, OURS | peers.PEERS, quick=QUICK, paper=PAPER, own_flags=FLAGS)
    options.arms = peers.usable(options.arms)
    if options.suite == "cec2017" and options.functions == list(PAPER.functions):
        options.functions.remove(2)  # As most papers do.
    settings = [
        one_setting(options, problems, budget)
        for dim, problems in cec_by_dim(options, options.suite).items()
        for budget in budgets(options, dim, quick=[100], paper=[100, 1000, 10_000])
    ]
    for title, results in settings:
        summarise(title, results)
    print("+/=/-: functions on which our arm is better, level, worse (rank-sum test, 5%).")
