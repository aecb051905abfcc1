"""Write the manual's tables of results, from the studies that the other recipes have stored.

It runs nothing. Each table is a small CSV file, and one whose study is missing is left as it is.
"""

import argparse
import re
from collections.abc import Iterator
from itertools import compress, product
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from cec2010 import PUBLISHED
from helpers import targets
from helpers.tables import save_table, tally
from variants import ARMS as VARIANTS

import swarmkit as sk
from swarmkit.cli import short_errors
from swarmkit.study import Results

#: Tables by their files' names. A table has a dict of cells for each row.
Tables = Iterator[tuple[str, dict[str, dict[str, Any]]]]


def settings(path: Path, preferred: str = "") -> Iterator[tuple[int, int, Results]]:
    """The results for each dimension and budget, with the arms that have run every problem.

    If any problems are of the `preferred` suite, the others are left out.
    """
    frame = sk.study.load(path).to_frame()
    if (is_preferred := frame.problem.str.startswith(preferred)).any():
        frame = frame[is_preferred]
    for dim, budget in sorted({*zip(frame.dim, frame.max_evals, strict=True)}):
        results = sk.study.load(path, dim=dim, max_evals=budget)
        results = results.select(problems=[p for p in results.problems if p in {*frame.problem}])
        if arms := list(compress(results.arms, results.statistics.runs.min(axis=0) > 0)):
            yield dim, budget, results.select(arms=arms)


def tallies(results: Results, baseline: str | None = None, **test: Any) -> dict[str, str]:
    signs = results.compare(baseline, **test).statistics.sign
    return dict(zip(results.arms, map(tally, signs.T), strict=True))


def if_tested(counts: str) -> str:
    return "" if "untested" in counts else counts


def ranks(results: Results) -> dict[str, float]:
    return dict(zip(results.arms, results.statistics.average_rank, strict=True))


def by_rows(columns: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    names = dict.fromkeys(name for column in columns.values() for name in column)
    return {n: {title: column.get(n, "") for title, column in columns.items()} for n in names}


def short(number: float) -> str:
    return re.sub(r"e\+?(-?)0?", r"e\1", f"{number:.3g}")


def with_range(share: float, low: float, high: float) -> str:
    return f"{share:.0%} ({low:.0%} to {high:.0%})"


def wins(results: Results) -> dict[str, str]:
    return {arm: with_range(*rest) for arm, *rest in results.wins().values}


def wins_by_part(results: Results, patterns: dict[str, str]) -> dict[str, dict[str, Any]]:
    """A column of the baseline's wins for each pattern, on the problems whose names begin so."""
    parts = {k: [n for n in results.problems if re.match(p, n)] for k, p in patterns.items()}
    return by_rows({k: wins(results.select(problems=names)) for k, names in parts.items() if names})


def mspso(folder: Path) -> Tables:
    for dim, _, results in settings(folder / "study.sqlite"):
        columns = {
            "Average rank": ranks(results),
            "MSPSO's wins": wins(results),
            "Signed-rank": tallies(results),
            "with Holm": tallies(results, holm=True),
            "Rank-sum": tallies(results, test="rank-sum"),
        }
        friedman = {"Friedman's p": {"Average rank": short(results.statistics.friedman_p)}}
        yield f"ablation-d{dim}", by_rows(columns) | friedman
        figures = results.statistics
        marks = {sign: f"\N{NO-BREAK SPACE}{sign}" for sign in "+-"}
        for part, arms in enumerate(np.array_split(range(1, len(results.arms)), 2), 1):
            rows: dict[str, dict[str, str]] = {}
            for (row, name), arm in product(enumerate(results.problems), [0, *arms]):
                cell = short(figures.mean[row, arm]) + marks.get(figures.sign[row, arm], "")
                rows.setdefault(name.split("-")[1], {})[results.arms[arm]] = cell
            yield f"ablation-d{dim}-means-{part}", rows


def variants(folder: Path) -> Tables:
    columns = {}
    for dim, _, stored in settings(folder / "study.sqlite"):
        results = stored.select(arms=[name for name in VARIANTS if name in stored.arms])
        columns[f"Average rank, {dim} variables"] = ranks(results)
        columns[f"MSPSO against it, {dim} variables"] = tallies(results)
    yield "variants", by_rows(columns)


def swarms(folder: Path) -> Tables:
    *_, (_, _, stored) = settings(folder / "study.sqlite")
    results = stored.select(arms=[name for name in stored.arms if name in sk.presets.__all__])
    columns = {
        "Average rank": dict(sorted(ranks(results).items(), key=lambda entry: entry[1])),
        "MSPSO against it": tallies(results, "mspso", test="rank-sum"),
    }
    yield "swarms", by_rows(columns)


def cec2010(folder: Path) -> Tables:
    results, rows = sk.study.load(folder / "study.sqlite"), {}
    for name, means in zip(results.problems, results.statistics.mean, strict=True):
        k = int(name.rpartition("f")[2])
        paper = {"MSPSO, paper": short(PUBLISHED[k]) if k in PUBLISHED else ""}
        rows[f"f{k}"] = paper | dict(zip(results.arms, map(short, means), strict=True))
    yield "cec2010", rows | {"Average rank": ranks(results)}


def hydrothermal(folder: Path) -> Tables:
    runs = sk.study.load(folder / "study.sqlite").to_frame(runs=True)
    rows = {}
    for arm, own in runs.groupby("arm", sort=False):
        for count in sorted({min(25, own.seed.nunique()), own.seed.nunique()}):
            errors = own[own.seed < count].groupby("problem")["value"]
            cells = {name: f"{each.mean():,.0f} ± {each.std():,.0f}" for name, each in errors}
            rows[f"{arm}, {count} runs"] = cells
    yield "hydrothermal", rows


def _bbob_problem(name: str, dim: int) -> sk.problems.Problem:
    k, instance, *_ = map(int, re.findall(r"\d+", name))
    return attrs.evolve(sk.problems.bbob(k, dim, instance), name=name)


def bbob(folder: Path) -> Tables:
    tables: dict[str, dict[str, dict[str, str]]] = {"targets": {}, "anytime": {}, "solved": {}}
    for dim, budget, results in settings(folder / "study.sqlite"):
        problems = [_bbob_problem(name, dim) for name in results.problems]
        for arm, errors in zip(results.arms, np.moveaxis(results.errors, 1, 0), strict=True):
            anytime = targets.anytime(results, arm, problems, budget)
            shares = targets.reached(errors), anytime, targets.solved(errors)
            for table, share in zip(tables.values(), shares, strict=True):
                table.setdefault(f"{dim} x {budget // dim:,}", {})[arm] = f"{share:.0%}"
    yield from ((f"bbob-{name}", table) for name, table in tables.items())


def peers(folder: Path) -> Tables:
    places, counts, lshade = {}, {}, {}
    for dim, budget, stored in settings(folder / "study.sqlite", preferred="cec2017"):
        results = stored.select(arms=sorted(stored.arms, key=lambda name: name != "auto"))
        title, runs = f"{dim} x {budget // dim:,}", results.statistics.runs.min(axis=0)
        figures = zip(ranks(results).items(), runs, strict=True)
        places[title] = {arm: f"{rank:.2f} ({count})" for (arm, rank), count in figures}
        tested = tallies(results, test="rank-sum").items()
        counts[title] = {arm: text for arm, text in tested if if_tested(text)}
        if {"lshade", "minion-lshade"} <= set(results.arms):
            text = tallies(results, "lshade", test="rank-sum")["minion-lshade"]
            lshade[title] = {"lshade against minion-lshade": if_tested(text)}
    yield from {"peers-ranks": by_rows(places), "peers-tests": by_rows(counts)}.items()
    yield "peers-lshade", by_rows(lshade)


def fronts(folder: Path) -> Tables:
    if (path := folder / "study.sqlite").exists():
        runs = sk.study.load(path).to_frame(runs=True)
        suites = {"zdt": "ZDT", "-m2": "WFG, 2", "-m3": "WFG, 3", "bbob": "BBOB pairs"}
        runs["suite"] = runs.problem.str.extract(f"({'|'.join(suites)})")[0].map(suites)
        keys, rows = ["max_evals", "suite", "arm"], {}
        medians = runs.groupby([*keys, "problem"], sort=False).hypervolume.median()
        for (budget, suite, arm), volume in medians.groupby(keys, sort=False).mean().items():
            rows.setdefault(f"{suite}, {budget:,}", {})[arm] = f"{volume:.3f}"
        yield "fronts", rows
    if (path := folder / "ablation" / "study.sqlite").exists():
        results = sk.study.load(path, max_evals=sk.study.load(path).to_frame().max_evals.max())
        parts = {"ZDT and WFG": "zdt|wfg", "BBOB pairs": "bbob", "All": "."}
        yield "fronts-ablation", wins_by_part(results, parts)


def eigen(folder: Path) -> Tables:
    path = folder / "study.sqlite"
    against: dict[str, dict[str, str]] = {}
    for dim, budget, results in settings(path, "cec2017"):
        if results.problems[0].startswith("cec2017"):
            cell = wins(results.select(arms=["eigen_pso", "MSPSO"]))["MSPSO"]
            against.setdefault(f"{dim} variables", {})[f"{budget // dim:,} per variable"] = cell
    yield "eigen", against
    parts = {f"{dim} variables": f"cec2014.*-d{dim}" for dim in (10, 30)} | {"Both": "cec2014"}
    yield "eigen-ablation", wins_by_part(sk.study.load(path), parts)


def tune(folder: Path) -> Tables:
    rows = {}
    for path in sorted(folder.glob("*/study.sqlite")):
        method, runs, budget, seed = re.split(r"-seed|-|(?<=\d)x", path.parent.name)
        (cell,) = wins(sk.study.load(path)).values()
        rows[f"{int(runs):,} runs of {int(budget):,}, {method.replace('_', ' ')}, seed {seed}"] = {
            "Winner's wins": cell
        }
    yield "tuning", dict(sorted(rows.items()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=Path("results"), metavar="FOLDER")
    parser.add_argument("--save", type=Path, default=Path("docs/summaries"), metavar="FOLDER")
    options = parser.parse_args()
    recipes = mspso, variants, swarms, cec2010, hydrothermal, bbob, peers, fronts, eigen, tune
    stored = [recipe for recipe in recipes if (options.results / recipe.__name__).is_dir()]
    if not stored:
        parser.error(f"{options.results} holds no results of the other recipes")
    with short_errors():
        for recipe in stored:
            for name, table in recipe(options.results / recipe.__name__):
                if not table:
                    continue
                header = list(dict.fromkeys(title for row in table.values() for title in row))
                cells = ([key, *(row.get(t, "") for t in header)] for key, row in table.items())
                save_table(path := options.save / f"{name}.csv", ["", *header], cells)
                print(path)
