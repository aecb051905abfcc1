"""The results of a study."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import attrs
from numpy.typing import ArrayLike

from swarmkit._api.front import Front
from swarmkit._support.checks import check_instance, check_whole
from swarmkit.study._analysis.conclusions import conclusions
from swarmkit.study._analysis.data import Failure, StudyData
from swarmkit.study._analysis.statistics import Statistics, Test
from swarmkit.study._analysis.targets import ecdf, expected_running_times
from swarmkit.study._published import Stated
from swarmkit.study._published.arms import read_arms
from swarmkit.study._records import Run
from swarmkit.study._report import formats, frames, html, ioh, plots
from swarmkit.study._store.tables import opened
from swarmkit.typing import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


def _place(kind: str, name: object, names: Sequence[object]) -> int:
    if name not in names:
        raise ValueError(f"{kind} must be one of {', '.join(map(repr, names))}; received {name!r}.")
    return names.index(name)


def _places(kind: str, chosen: Iterable[str] | None, names: Sequence[str]) -> list[int]:
    listed = list(dict.fromkeys(names if chosen is None else chosen))
    if isinstance(chosen, str) or not listed:
        raise ValueError(f"{kind}s must be a list of at least one name; received {chosen!r}.")
    return [_place(kind, name, names) for name in listed]


class Results:
    r"""The finished runs of a study, with their statistics, tables and plots.

    Get them from :meth:`Study.run`, :meth:`Study.results`, :func:`load` or :func:`history`.
    ``print(results)`` shows the tables. Traces stay in the study's file until a plot needs them.
    Names are escaped for each format, and a line break in one is written as ``\n``.
    """

    def __init__(self, data: StudyData) -> None:
        self._data = data

    def __setstate__(self, state: dict[str, Any]) -> None:
        (self._data,) = state.values()  # Release 0.2 pickled it under another name.

    @property
    def arms(self) -> tuple[str, ...]:
        """The arms' names."""
        return self._data.arms

    @property
    def problems(self) -> tuple[str, ...]:
        """The problems' names, with the dimension or budget added where names repeat."""
        return self._data.problems

    @property
    def seeds(self) -> tuple[int, ...]:
        """The seeds."""
        return self._data.plan.seeds

    @property
    def errors(self) -> Floats:
        """Each run's best value minus the optimum, or the value itself if that is unknown.

        With several objectives, it is the negated hypervolume.
        The shape is (problems, arms, seeds). NaN marks a run that is not finished. Imported arms
        have no seeds, and are NaN throughout.
        """
        return self._data.errors

    @property
    def failures(self) -> tuple[Failure, ...]:
        """The runs whose latest attempt failed."""
        return self._data.failures

    @property
    def statistics(self) -> Statistics:
        """The means, tests and ranks that the tables show."""
        return self._data.statistics

    def compare(
        self,
        baseline: str | None = None,
        *,
        test: Literal["signed-rank", "rank-sum"] = "signed-rank",
        alpha: float = 0.05,
        holm: bool = False,
    ) -> Results:
        """Return the same runs under another test.

        Parameters
        ----------
        baseline
            The arm that each other arm is tested against. By default it stays as it is: at
            first, the first arm.
        test
            Wilcoxon's signed-rank test, which pairs runs by seed, or his rank-sum test.
        alpha
            The significance level.
        holm
            Apply Holm's correction over the problems of each arm.

        Notes
        -----
        The signed-rank p-value is exact for up to 13 untied pairs, and for up to 50 if no two
        differences have the same size. The rank-sum p-value is exact if one arm has at most 8 runs
        and nothing is tied. Otherwise both use the normal approximation, corrected for ties.
        """
        data = self._data
        place = data.baseline if baseline is None else _place("baseline", baseline, self.arms)
        rule = Test(name=test, alpha=alpha, holm=holm)
        return Results(attrs.evolve(data, baseline=place, test=rule))

    def select(
        self, *, arms: Iterable[str] | None = None, problems: Iterable[str] | None = None
    ) -> Results:
        """Keep some arms or problems, in the order given. The first arm given is the baseline."""
        old = self._data
        names = [self.arms[place] for place in _places("arm", arms, self.arms)]
        plan = attrs.evolve(
            old.plan,
            arms={name: old.plan.arms[name] for name in names if name in old.plan.arms},
            cases=tuple(old.plan.cases[row] for row in _places("problem", problems, self.problems)),
        )
        imported = {name: old.imported[name] for name in names if name in old.imported}
        new = StudyData.read(old.path, plan, imported)
        baseline = old.baseline if arms is None else new.arms.index(names[0])
        return Results(attrs.evolve(new, baseline=baseline, test=old.test))

    def with_published(
        self,
        path: str | os.PathLike[str],
        *,
        runs: int | None = None,
        max_evals: int | None = None,
        dim: int | None = None,
        columns: Mapping[str, str | None] | None = None,
        sheet: str | None = None,
        arm: str | None = None,
        values: bool | None = None,
        encoding: str | None = None,
    ) -> Results:
        """Return these results with the arms of a published table, each marked as imported.

        What could mean two things is refused by name. Printed results say what was taken.

        Parameters
        ----------
        path
            A CSV, Markdown or xlsx file, in one of the layouts below.
        runs, max_evals, dim
            The number of runs, the budget and the number of variables, where it states none.
        columns
            Other headings to read in place of its own, as in ``{"task_id": "problem"}``. None
            leaves a column out.
        sheet
            The one sheet of a workbook to read. By default, all visible ones are.
        arm
            The name of a table's one optimiser. If the table has none, the default is that of the
            sheet or the file.
        values
            True if the figures are values, from which the optimum is to be taken off, and False if
            they are errors. By default they are errors, and refused if they look like values.
        encoding
            That of a text file that is neither UTF-8 nor UTF-16, such as ``"cp1250"``. By default
            it is read as cp1252, with a warning if a name may be misspelt.

        Notes
        -----
        These are the layouts, each with an example of its header:

        - a column for each arm, with cells such as ``1.2E+03 ± 4E+02`` or ``1.2E+03 (4E+02)``:
          ``Function, GA, DE``;
        - the same, with a row for each statistic: ``Function, Metric, GA, DE``;
        - a column for each statistic of each arm: ``Function, GA_mean, GA_std``, or the arms above
          a second header;
        - one optimiser, as in the CEC competitions: ``Func., Best, Worst, Median, Mean, Std``;
        - a column for each function: ``Algorithm, F1, F2`` or ``Run, F1, F2``;
        - a column for each run: ``Function, Run 1, Run 2``;
        - a row for each summary: ``arm, problem, runs, mean, std``;
        - a row for each run: ``arm, problem, seed, error``.

        A file may have 10 MB and a million cells. A workbook may unpack to 60 MB, and its formulas
        need stored values.

        These make no difference: commas, semicolons or tabs; decimal points or commas; UTF-8 or
        UTF-16; letter case; empty rows; a typographic minus; and marks such as + after a cell.
        """
        old, counts = self._data, {"runs": runs, "max_evals": max_evals, "dim": dim}
        defaults = {name: check_whole(name, n, 1) for name, n in counts.items() if n is not None}
        texts = {"sheet": sheet, "arm": arm}
        if columns is not None:
            check_instance("columns", columns, Mapping)
            texts |= {f"columns[{heading!r}]": name for heading, name in columns.items()}
        for name, text in texts.items():
            if not (text is None or (isinstance(text, str) and text.strip())):
                raise ValueError(f"{name} must be a name or None; received {text!r}.")
        if values not in (None, True, False):
            raise ValueError(f"values must be True, False or None; received {values!r}.")
        if any(case.objectives > 1 for case in old.plan.cases):
            raise ValueError(
                "Published figures cannot stand beside hypervolumes, whose scale differs from "
                "paper to paper. Run the other optimiser as an arm."
            )
        stated = Stated(defaults, columns or {}, sheet, arm, values, encoding)
        found = read_arms(Path(path).expanduser(), old.plan.cases, stated)
        imported = {f"{name} (imported)": own for name, own in found.items()}
        if taken := imported.keys() & {*old.arms}:
            raise ValueError(f"There is an arm {min(taken)!r} already; rename it in {path}.")
        new = StudyData.read(old.path, old.plan, old.imported | imported)
        return Results(attrs.evolve(new, baseline=old.baseline, test=old.test))

    def conclusions(self) -> list[str]:
        """Say in sentences which arms are worse than the baseline, better, level or undecided."""
        return list(conclusions(self._data))

    def wins(self) -> DataFrame:
        """Return the baseline's :ref:`share of wins <findings>` against each arm that has runs.

        The columns are `arm`, `share`, and the ends of its interval, `low` and `high`.
        """
        return frames.wins(self._data)

    def to_frame(self, *, runs: bool = False) -> DataFrame:
        """Return a data frame with a row for each arm on each problem, or with `runs` each run."""
        return (frames.runs if runs else frames.statistics)(self._data)

    def ert(self, targets: ArrayLike | None = None) -> DataFrame:
        """Return the expected running time of each arm, for each problem and target error.

        That is the evaluations that all runs spent until they reached the target or ended, divided
        by the number that reached it. Targets are powers of :math:`10^{1/5}` from 1e12 to 1e-8, by
        default the 51 from 100 down.
        """
        return expected_running_times(self._data, targets)

    def ecdf(self, targets: ArrayLike | None = None) -> DataFrame:
        """Return the share of targets that each arm has reached, by the evaluations spent.

        It is a mean over the problems that have runs of every arm. Targets are as for :meth:`ert`.
        """
        return ecdf(self._data, targets)

    def metric(self, name: str = "diversity") -> DataFrame:
        """Return each scheduler's median of a metric over all its runs, by the budget spent."""
        return frames.metric(self._data, name)

    def to_ioh(self, folder: str | os.PathLike[str]) -> None:
        """Write the runs into a new or empty folder, in the format that IOHanalyzer reads."""
        ioh.write(self._data, Path(folder).expanduser())

    def runs(self, arm: str, problem: str) -> dict[int, Run]:
        """Return the finished runs of an arm on a problem, by seed, with points and traces."""
        with opened(self._data.path) as store:
            stored = store.runs(*self._cell(arm, problem))
        return {seed: stored[seed] for seed in self.seeds if seed in stored}

    def fronts(self, arm: str, problem: str) -> dict[int, Front]:
        """Return the front of each of those runs, by seed, with ``x`` and ``fun`` alone.

        Each has up to 100 points. ``problem.point(row)`` gives named variables as a dict.
        """
        cell = self._cell(arm, problem)
        if self._data.plan.cases[self.problems.index(problem)].objectives == 1:
            raise ValueError(f"{problem!r} has a single objective, and so no fronts; use runs().")
        with opened(self._data.path) as store:
            stored = store.fronts(*cell)
        return {seed: Front(stored[seed]._asdict()) for seed in self.seeds if seed in stored}

    def _cell(self, arm: str, problem: str) -> tuple[int, int, int]:
        """The store's numbers for an arm and a problem, and the budget."""
        plan = self._data.plan
        _place("arm", arm, list(plan.arms))
        case = plan.cases[_place("problem", problem, self.problems)]
        return plan.arms[arm], case.problem, case.max_evals

    def settings(self, arm: str) -> Any:
        """Return an arm's full settings as they are stored, as JSON data."""
        _place("arm", arm, list(self._data.plan.arms))
        with opened(self._data.path) as store:
            return store.settings(self._data.plan.arms[arm])

    def __str__(self) -> str:
        return formats.text(self._data, shutil.get_terminal_size((120, 24)).columns)

    def summary(self) -> str:
        """Return what ``print`` shows, without the table of single problems and its key."""
        return formats.text(self._data, shutil.get_terminal_size((120, 24)).columns, False)

    def __repr__(self) -> str:
        own = self.errors[:, : len(self._data.plan.arms)]
        finished = int((own == own).sum())
        return f"<Results of {list(self.arms)}: {finished} of {own.size} runs>"

    def _repr_markdown_(self) -> str:
        return self.to_markdown()

    def to_markdown(self) -> str:
        """Return the tables and their notes as Markdown."""
        return formats.markdown(self._data)

    def to_latex(self) -> str:
        """Return the tables for LaTeX with booktabs, three arms to a table."""
        return formats.latex(self._data)

    def to_csv(self, *, runs: bool = False) -> str:
        """Return CSV with a row for each arm on each problem, or with `runs` for each run.

        A name that a spreadsheet would read as a formula or a number gets a leading apostrophe.
        """
        return frames.csv(self.to_frame(runs=runs))

    def to_html(self, *, title: str = "Study") -> str:
        """Return the report: one page with the tables and plots, which loads nothing else."""
        return html.page(self._data, title)

    def save(self, folder: str | os.PathLike[str], *, title: str = "Study") -> Path:
        """Write report.html, table.md, table.tex, table.csv and runs.csv into a folder.

        Returns the report's path.
        """
        files = {
            "report.html": self.to_html(title=title),
            "table.md": self.to_markdown(),
            "table.tex": self.to_latex(),
            "table.csv": self.to_csv(),
            "runs.csv": self.to_csv(runs=True),
        }
        folder = Path(folder).expanduser()
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_text(content, encoding="utf-8")
        return folder / "report.html"

    def plot_convergence(self, problem: str, *, ax: Axes | None = None) -> Axes:
        """Draw each arm's median error against evaluations, on `ax` or on a new figure.

        With up to four arms, the middle half of the runs is shaded.
        """
        row = _place("problem", problem, self.problems)
        (traces,) = self._data.traces([row], list(range(len(self.arms))))
        if not traces:
            raise ValueError(f"No run on {problem!r} is finished.")
        ax = plots.axes(ax)
        plots.legend(ax, plots.convergence(ax, self._data, row, traces))
        return ax

    def plot_probabilities(
        self, arm: str, problem: str | None = None, *, ax: Axes | None = None
    ) -> Axes:
        """Draw how likely a particle is to use each rule over the run, on `ax` or a new figure.

        The mean is over the arm's runs on `problem`, or on all problems. Dashed lines mark where
        each later stage began, as the median over the runs.
        """
        column = _place("arm", arm, self.arms)
        rows = _places("problem", None if problem is None else [problem], self.problems)
        traces = [found[column] for found in self._data.traces(rows, [column]) if found]
        if not traces or not traces[0].rules:
            raise ValueError(f"{arm!r} is not a Scheduler, or has no finished run here.")
        ax = plots.axes(ax)
        plots.legend(ax, plots.probabilities(ax, arm, traces, traces[0].rules), beside=True)
        return ax

    def plot_ecdf(self, targets: ArrayLike | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw :meth:`ecdf`, on `ax` or on a new figure."""
        frame, ax = self.ecdf(targets), plots.axes(ax)
        plots.legend(ax, plots.ecdf(ax, self._data, frame))
        return ax

    def plot_metric(self, name: str = "diversity", *, ax: Axes | None = None) -> Axes:
        """Draw :meth:`metric`, on `ax` or on a new figure."""
        if (frame := self.metric(name)).empty:
            raise ValueError(f"No finished run has samples of {name!r}.")
        ax = plots.axes(ax)
        plots.legend(ax, plots.metric(ax, self._data, frame, name))
        return ax

    def plot_ranks(self, *, ax: Axes | None = None) -> Axes:
        """Draw the average ranks, on `ax` or on a new figure.

        Arms outside the shaded band differ significantly from the baseline by Nemenyi's test.
        """
        if not self.statistics.best.any():
            raise ValueError("Nothing is ranked yet: no problem has runs of every arm.")
        ax = plots.axes(ax)
        plots.ranks(ax, self._data)
        return ax
