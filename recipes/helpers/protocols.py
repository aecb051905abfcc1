"""Flags and problems that several recipes share."""

import argparse
import sys

import swarmkit as sk
from swarmkit.cli import positive, short_errors

#: The flag of the recipes that compare at several budgets.
BUDGETS = {"--budgets": {"nargs": "+", "type": positive, "metavar": "N", "help": "per variable"}}


def budgets(options: argparse.Namespace, dim: int, quick: list[int], paper: list[int]) -> list[int]:
    """The budgets in evaluations: --max-evals, or else `dim` times those asked for or usual."""
    if options.budgets and options.max_evals:
        sys.exit("error: give --budgets or --max-evals, not both")
    per_variable = options.budgets or (paper if options.paper else quick)
    return [options.max_evals] if options.max_evals else [dim * count for count in per_variable]


@short_errors()
def cec_by_dim(
    options: argparse.Namespace, suite: str = "cec2014"
) -> dict[int, list[sk.problems.Problem]]:
    """All the problems asked for, so that a bad number is refused before anything runs."""
    return {
        d: [getattr(sk.problems, suite)(k, dim=d) for k in options.functions] for d in options.dims
    }
