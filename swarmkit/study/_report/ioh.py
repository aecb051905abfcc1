"""The runs in the format that IOHanalyzer and iohinspector read."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from swarmkit.study._analysis.data import StudyData
from swarmkit.study._records import Run, trace_counts
from swarmkit.study._store.plan import Case
from swarmkit.study._store.tables import opened
from swarmkit.typing import Floats

_SUITE_NAME = re.compile(r"(?P<name>(?P<suite>\w+)-f(?P<id>\d+))(-i(?P<instance>\d+))?(-d\d+)?")


def _functions(cases: tuple[Case, ...]) -> list[tuple[int, str, int]]:
    """Each case's function id, function name and instance. One suite keeps its own numbers."""
    matches = [_SUITE_NAME.fullmatch(case.name) for case in cases]
    found = [match for match in matches if match]
    if len(found) == len(cases) and len({match["suite"] for match in found}) == 1:
        return [(int(m["id"]), m["name"], int(m["instance"] or 1)) for m in found]
    names = list(dict.fromkeys(case.name for case in cases))
    return [(names.index(case.name) + 1, case.name, 1) for case in cases]


def _course(run: Run, hits: Floats | None, case: Case) -> dict[int, float]:
    """The best error so far, or value, at each count where it is known. It begins at 1."""
    known = dict(zip(trace_counts(case.max_evals).tolist(), run.best.tolist(), strict=True))
    if hits is not None:
        known |= {int(count): value for count, value in hits.T.tolist() if count < np.inf}
    known = {1: np.inf} | {n: value for n, value in known.items() if n < run.nfev}
    known[run.nfev] = float(run.best[-1])
    return {count: known[count] - (case.optimum or 0.0) for count in sorted(known)}


def write(data: StudyData, folder: Path) -> None:
    plan = data.plan
    if len({(case.name, case.dim) for case in plan.cases}) < len(plan.cases):
        raise ValueError("A problem has several budgets here. Select one of them to export.")
    if folder.exists() and any(folder.iterdir()):
        raise FileExistsError(f"{folder} is not empty, and old files would be read with the new.")
    with opened(data.path) as store:
        for place, (arm, number) in enumerate(plan.arms.items(), 1):
            root, functions = folder / f"arm{place}", dict[tuple[int, str], dict[int, Any]]()
            for case, (key, name, instance) in zip(plan.cases, _functions(plan.cases), strict=True):
                cell = number, case.problem, case.max_evals
                runs, hits = store.runs(*cell), store.hits(*cell)
                for seed in filter(runs.__contains__, plan.seeds):
                    course = _course(runs[seed], hits.get(seed), case)
                    by_dim = functions.setdefault((key, name), {})
                    by_dim.setdefault(case.dim, []).append((instance, runs[seed], course))
            for (key, name), by_dim in functions.items():
                index = {
                    "version": "0.3.18",
                    "suite": "swarmkit",
                    "function_id": key,
                    "function_name": name,
                    "maximization": False,
                    "algorithm": {"name": arm, "info": "swarmkit study"},
                    "attributes": ["evaluations", "raw_y"],
                    "scenarios": [_scenario(root, key, *entry) for entry in by_dim.items()],
                }
                (root / f"IOHprofiler_f{key}.json").write_text(json.dumps(index), "utf-8")


def _scenario(root: Path, key: int, dim: int, runs: list[Any]) -> dict[str, Any]:
    """Write the data file of one function at one dimension, and return its entry in the index."""
    path, lines, entries = f"data_f{key}/IOHprofiler_f{key}_DIM{dim}.dat", [], []
    for instance, run, course in runs:
        # The format has no infinity.
        course = {count: min(value, np.finfo(float).max.item()) for count, value in course.items()}
        lines += ["evaluations raw_y", *(f"{count} {value!r}" for count, value in course.items())]
        count = min(course, key=course.__getitem__)
        best = {"evals": count, "y": course[count], "x": np.nan_to_num(run.x).tolist()}
        entries.append({"instance": instance, "evals": run.nfev, "best": best})
    (root / path).parent.mkdir(parents=True, exist_ok=True)
    (root / path).write_text("\n".join(lines) + "\n", "utf-8")
    return {"dimension": dim, "path": path, "runs": entries}
