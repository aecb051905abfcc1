"""What the tables and their notes say, in no particular format."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from swarmkit.study._analysis.data import StudyData
from swarmkit.study._analysis.lineage import Lineage
from swarmkit.study._analysis.mixture import mean_ranks, mixture_of, rule_of
from swarmkit.study._analysis.win_rates import share_won
from swarmkit.study._published import Imported, Published
from swarmkit.study._wording import counted, listed, span

#: Marks the place in a note for the names of the arms that it is about.
_NAMES = "\0"


class Cell(NamedTuple):
    text: str
    spread: str = ""
    sign: str = ""
    best: bool = False
    detail: str = ""


class Table(NamedTuple):
    """`rows` pair a name with its cells. `header` begins with the heading of the names."""

    caption: str
    header: Sequence[str]
    rows: Sequence[tuple[str, Sequence[Cell]]]

    def blocks(self, most: int) -> Iterator["Table"]:
        """Split the table evenly into tables of at most so many columns of cells."""
        columns = len(self.header) - 1
        width = math.ceil(columns / math.ceil(columns / most))
        for start in range(0, columns, width):
            yield Table(
                self.caption if start == 0 else "Continued.",
                [self.header[0], *self.header[1:][start : start + width]],
                [(name, cells[start : start + width]) for name, cells in self.rows],
            )


def _cell(data: StudyData, row: int, arm: int) -> Cell:
    figures = data.statistics
    runs, p = figures.runs[row, arm], figures.p_value[row, arm]
    if np.isnan(figures.mean[row, arm]):
        return Cell("no runs")
    # Values share their leading digits, where errors do not.
    style = ".7g" if data.plan.cases[row].optimum is None else ".2e"
    deviation, ranks = figures.deviation[row, arm], figures.rank[row]
    median = figures.median[row, arm]
    return Cell(
        format(figures.mean[row, arm], style),
        "" if np.isnan(deviation) else f"{deviation:.1e}",
        str(figures.sign[row, arm]),
        bool(not np.isnan(ranks[arm]) and ranks[arm] == np.nanmin(ranks)),
        (counted(runs, "run") if runs else "runs not stated")
        + ("" if np.isnan(median) else f", median {median:{style}}")
        + ("" if np.isnan(p) else f", p = {p:.2g}"),
    )


def error_table(data: StudyData) -> Table:
    quantities = sorted({case.quantity for case in data.plan.cases})
    quantity = " or ".join(quantities)
    if quantities == ["best value", "error"]:
        quantity = "error (of the best value, where the optimum is unknown)"
    rows = [
        (problem, [_cell(data, row, arm) for arm in range(len(data.arms))])
        for row, problem in enumerate(data.problems)
    ]
    counts = data.statistics.runs
    runs = span(counts[:, : len(data.plan.arms) or None].ravel().tolist(), "run")
    caption = f"Mean and standard deviation of the {quantity} over {runs}."
    return Table(caption, ["Problem", *data.arms], rows)


def summary_table(data: StudyData) -> Table:
    figures = data.statistics
    rows = []
    for arm, name in enumerate(data.arms):
        signs = figures.sign[:, arm].tolist()
        tally = "/".join(str(signs.count(sign)) for sign in "+=-")
        if set(signs) == {"?"}:
            tally = "too few runs"
        elif "?" in signs:
            tally += f" ({signs.count('?')} untested)"
        rank, seconds = figures.average_rank[arm], data.seconds[:, arm]
        leads = not np.isnan(rank) and rank == np.nanmin(figures.average_rank)
        cells = [
            Cell("none" if np.isnan(rank) else f"{rank:.2f}", best=bool(leads)),
            Cell("baseline" if arm == data.baseline else tally),
            *(Cell(str(count[arm])) for count in (figures.best, figures.second, figures.worst)),
            Cell("none" if np.isnan(seconds).all() else f"{np.nanmedian(seconds):.3f}"),
        ]
        rows.append((name, cells))
    header = ["Arm", "Average rank", "+/=/-", "Best", "Second", "Worst", "Median seconds"]
    return Table(f"Summary over {counted(len(data.problems), 'problem')}.", header, rows)


def method_notes(data: StudyData) -> Iterator[str]:
    """Say how to read the tables."""
    figures, test = data.statistics, data.test
    if len(data.arms) > 1:
        details = ", runs paired by seed" if test.name == "signed-rank" else ""
        details += ", with Holm's correction over each arm's problems" if test.holm else ""
        yield (
            f"+ means that {data.arms[data.baseline]} is significantly better than the "
            f"arm, - that it is worse, and = neither (two-sided Wilcoxon {test.name} test at "
            f"{100 * test.alpha:g}%{details})."
        )
        yield "Ranks are by mean. Tied arms share the average rank, and all count as best."
        if math.isnan(figures.friedman_p):
            yield "Friedman's test needs at least 3 arms, 2 problems and 2 runs."
        else:
            yield (
                f"Friedman's test of the ranks: p = {figures.friedman_p:.2g}. Average ranks differ "
                f"significantly if {figures.critical_difference:.2f} or more apart (Nemenyi)."
            )
        if (effect := data.design_effect) is not None and effect.factor > 2:
            yield (
                "A seed that is lucky on one problem tends to be so on others. So the problems "
                f"count as about {len(data.problems) / effect.factor:.0f} independent ones."
            )
    if any(case.objectives > 1 for case in data.plan.cases):
        yield (
            "A hypervolume is of all that a run evaluated, with each objective scaled from 0 at "
            "the problem's ideal to 1 at its nadir, up to 1.1. It is negated: lower is better."
        )
    tolerance = data.plan.tolerance
    if tolerance and any(case.optimum is not None for case in data.plan.cases):
        yield f"Errors below {tolerance:g} count as 0, and errors closer than that as tied."


def _taken(data: StudyData, cells: dict[int, Published], imported: Imported) -> str:
    """What was read for an imported arm."""
    names, runs = [data.problems[row] for row in cells], [cell.runs for cell in cells.values()]
    if not names:
        return "none of these problems"
    dims = span([data.plan.cases[row].dim for row in cells], "variable")
    return "; ".join(
        [
            f"{counted(len(names), 'problem')} ({listed(names)})",
            dims if imported.states_dim else f"{dims} assumed, since the file states no dimension",
            span(runs, "run") if all(runs) else "runs not stated",
            "values, less the optimum" if imported.has_values else "errors",
        ]
    )


def _about_imports(data: StudyData) -> Iterator[str]:
    """Notes on imported arms. Arms that need the same note share one sentence."""
    notes: dict[str, list[str]] = {}
    for arm, (name, imported) in enumerate(data.imported.items(), len(data.plan.arms)):
        cells = {row: cell for (row, column), cell in data.published.items() if column == arm}
        if any(cell.errors is not None for cell in cells.values()):
            test = "Their runs have no seeds in common with ours, so the rank-sum test is used."
        elif any(cell.runs > 1 and cell.deviation >= 0 for cell in cells.values()):
            test = "They are only summaries, so Welch's t-test is used; skewed errors weaken it."
        else:
            test = "They are not tested, for lack of their deviations or their number of runs."
        own = [f"Imported from {imported.source}: {_NAMES}. {test}"]
        own.append(f"Taken for {_NAMES}: {_taken(data, cells, imported)}.")
        if unused := listed(imported.unused, 8):
            own.append(f"Not used from {imported.source}: {unused}.")
        if others := listed(imported.unmatched):
            own.append(
                f"Rows of {imported.source} that are for no problem of this study: {others}."
            )
        pairs = {(cell.max_evals, data.plan.cases[row].max_evals) for row, cell in cells.items()}
        for theirs, ours in sorted((theirs or 0, ours) for theirs, ours in pairs if theirs != ours):
            own.append(
                f"The budget differs: {_NAMES} had {theirs:,} evaluations, and this study {ours:,}."
                if theirs
                else f"The budget of {_NAMES} is not stated, so it may differ from this study's."
            )
        for note in dict.fromkeys(own):
            notes.setdefault(note, []).append(name)
    for note, names in notes.items():
        yield note.replace(_NAMES, ", ".join(names))


def rule_table(data: StudyData) -> Table | None:
    """Which rule is best on which problem, if the baseline's rules have been run alone."""
    if (mixture := mixture_of(data, Lineage(data))) is None:
        return None
    rows = []
    for row, chosen in zip(mixture.rows, mixture.chosen, strict=True):
        errors, tolerance = data.errors[row], data.tolerances[row]
        ranks = mean_ranks(errors[mixture.arms], tolerance)
        cells = [
            Cell(f"{share_won(errors[arm], errors[data.baseline], tolerance):.0%}", best=is_best)
            for arm, is_best in zip(mixture.arms, (ranks == ranks.min()).tolist(), strict=True)
        ]
        rows.append((data.problems[row], [*cells, Cell(rule_of(data, chosen))]))
    caption = (
        f"The share of pairs of runs that each rule alone wins against {data.arms[data.baseline]}. "
        "Bold marks the rule whose runs rank best among the rules. The last column has the choice "
        f"that the findings judge, made on the first {counted(mixture.choosing, 'seed')}."
    )
    return Table(caption, ["Problem", *(rule_of(data, a) for a in mixture.arms), "Chosen"], rows)


def ert_table(frame: Any) -> Table:
    """Each problem at the lowest target that some arm reached in at least half of its runs."""
    arms, rows = list(dict.fromkeys(frame["arm"])), []
    for problem, own in frame.groupby("problem", sort=False):
        reached = own[2 * own["successes"] >= own["runs"]]["target"]
        target = reached.min() if len(reached) else own["target"].max()
        own = own[own["target"] == target]
        cells = {
            e.arm: Cell(
                f"{e.ert:,.0f}" if e.successes else "never",
                best=bool(e.successes and e.ert == own["ert"].min()),
                detail=f"reached in {e.successes} of {counted(e.runs, 'run')}",
            )
            for e in own.itertuples()
        }
        rows.append(
            (problem, [Cell(f"{target:.2g}"), *(cells.get(a, Cell("no runs")) for a in arms)])
        )
    caption = (
        "The evaluations that all runs spent until they reached the target or ended, divided by "
        "the number that reached it. The target is the lowest error that some arm reached in half "
        "of its runs."
    )
    return Table(caption, ["Problem", "Target", *arms], rows)


def caveats(data: StudyData) -> Iterator[str]:
    """Say what is missing, or odd, in the runs."""
    figures, plan = data.statistics, data.plan
    own = data.values[:, : len(plan.arms)][data.is_planned] if plan.arms else np.empty(0)
    yield from _about_imports(data)
    if missing := np.isnan(own).sum():
        yield (
            f"Not finished: {missing:,} of {own.size:,} runs. Means use the runs that "
            "there are; the signed-rank test uses the seeds that both arms have."
        )
    if unranked := np.isnan(figures.rank).all(axis=1).sum():
        yield f"Left out of the ranks, for lack of runs: {counted(unranked, 'problem')}."
    if untested := np.sum(figures.sign == "?"):
        yield (
            f"Too few runs for any outcome to be significant, marked ?: "
            f"{counted(untested, 'comparison')}."
        )
    for number in dict.fromkeys(plan.arms.values()):
        names = [name for name, own in plan.arms.items() if own == number]
        if number and len(names) > 1:
            yield f"These arms have the same settings, and share their runs: {', '.join(names)}."
    budgets = np.array([case.max_evals for case in plan.cases])[:, None, None]
    known = np.array([case.optimum is not None for case in plan.cases])[:, None, None]
    has_front = np.array([case.objectives > 1 for case in plan.cases])[:, None, None]
    for what, runs in {
        "that found no finite value": np.isinf(data.values),
        "with no point inside the hypervolume's reference point": has_front & (data.values == 0),
        "that went below the stated optimum": known & (data.errors < 0),
        "that left over 1% of the budget unspent": data.nfev < 0.99 * budgets,
        "with points outside the box, which cost budget and did not score": data.outside > 0,
    }.items():
        counts = zip(data.arms, runs.sum(axis=(0, 2)), strict=True)
        if runs.any():
            yield f"Runs {what}: {', '.join(f'{arm} ({n:,})' for arm, n in counts if n)}."
    if len(data.versions) > 1:
        yield f"The runs come from several swarmkit versions: {', '.join(data.versions)}."
    for arm in data.arms:
        if failures := [failure for failure in data.failures if failure.arm == arm]:
            more = f" (and {len(failures) - 1:,} more of this arm)" if len(failures) > 1 else ""
            yield f"Failed: {failures[0]}{more}"
