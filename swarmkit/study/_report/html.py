"""The HTML report: one page, without scripts, that loads nothing."""

import difflib
import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from swarmkit._identity.compare import difference
from swarmkit._support.extras import require
from swarmkit.study._analysis import targets
from swarmkit.study._analysis.conclusions import conclusions
from swarmkit.study._analysis.data import StudyData, Traces
from swarmkit.study._records import TARGETS
from swarmkit.study._report import frames, plots, tables
from swarmkit.study._store.tables import opened
from swarmkit.study._wording import counted, span

_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "swarmkit",
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_MOST_PROBLEMS = 100  # A plot takes a tenth of a second, and 30 kB.
_SMALL, _WIDE = (3.6, 2.6), (6.4, 3.2)


def _figure(draw: Callable[[Any], object], size: tuple[float, float], name: str, fit: bool) -> str:
    """Draw a plot as inline SVG. Fitting the margins to the text doubles the time it takes."""
    from markupsafe import Markup
    from matplotlib.figure import Figure

    figure = Figure(figsize=size)
    ax = figure.add_axes((0.18, 0.17, 0.77, 0.72))
    draw(ax)
    if not fit:
        ax.xaxis.set_label_coords(0.5, -0.14)
        ax.yaxis.set_label_coords(-0.18, 0.5)
    file = io.StringIO()
    metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
    figure.savefig(file, format="svg", metadata=metadata, bbox_inches="tight" if fit else None)
    svg = file.getvalue().partition("<svg")[2]
    # Each figure numbers its groups from 1, so the ids would clash. Curves get a class instead.
    svg = re.sub(r'<g id="[^"]*"', "<g", svg.replace('<g id="arm-', '<g class="arm-'))
    svg = re.sub(r"font(-family)?: [^;\"]*sans-serif", _page_font, svg)
    return Markup('<svg role="img" aria-label="{}"').format(name) + Markup(
        re.sub(r"\s*\n\s*", " ", svg)
    )


def _page_font(declaration: re.Match[str]) -> str:
    return declaration[0].partition("'")[0] + "system-ui, sans-serif"


def _ranks(data: StudyData) -> str:
    if len(data.arms) < 2 or not data.statistics.best.any():
        return ""
    size = (4.6, 0.8 + 0.29 * len(data.arms))
    return _figure(partial(plots.ranks, data=data), size, "Average ranks", True)


def _fixed_targets(data: StudyData) -> dict[str, Any]:
    with suppress(ValueError):  # The runs have no hitting times.
        draw = partial(plots.ecdf, data=data, frame=targets.ecdf(data, None))
        return {
            "ecdf": _figure(draw, _WIDE, "Targets reached", True),
            "ert": tables.ert_table(targets.expected_running_times(data, TARGETS[1:])),
        }
    return {"ecdf": ""}


def _metrics(data: StudyData) -> Iterator[str]:
    for name in "diversity", *data.plan.metrics:
        if not (frame := frames.metric(data, name)).empty:
            draw = partial(plots.metric, data=data, frame=frame, name=name)
            yield _figure(draw, _WIDE, name, True)


def _convergence(data: StudyData, traces: list[dict[int, Traces]]) -> dict[str, Any]:
    tolerance, draw = data.plan.tolerance, partial(plots.convergence, data=data)
    notes = {
        "Bands hold the middle half of the runs.": len(data.plan.arms) <= 4,
        f"An error of 0 is drawn at {tolerance:g}.": tolerance and (data.errors == 0).any(),
        f"Only the first {_MOST_PROBLEMS} problems are drawn.": len(traces) > _MOST_PROBLEMS,
    }
    figures = [
        _figure(partial(draw, row=row, traces=found), _SMALL, f"Convergence on {name}", False)
        for row, (name, found) in enumerate(
            zip(data.problems, traces[:_MOST_PROBLEMS], strict=False)
        )
        if found
    ]
    return {"convergence": figures, "convergence_notes": list(filter(notes.get, notes))}


def _rules(data: StudyData, traces: list[dict[int, Traces]]) -> dict[str, Any]:
    by_arm = {
        name: pooled
        for arm, name in enumerate(data.arms)
        if (pooled := [found[arm] for found in traces if arm in found]) and len(pooled[0].rules) > 1
    }
    palette = list(dict.fromkeys(rule for pooled in by_arm.values() for rule in pooled[0].rules))
    draw = partial(plots.probabilities, palette=palette)
    figures = [
        _figure(partial(draw, arm=name, traces=own), _SMALL, f"Rule probabilities of {name}", False)
        for name, own in by_arm.items()
    ]
    return {
        "probabilities": figures,
        "rules": [(r, plots.rule_colour(r, palette)) for r in palette],
    }


def _changes(before: list[str], after: list[str]) -> list[str]:
    """The lines that differ, under those of the stages and groups that they belong to."""
    lines = [line for line in difflib.ndiff(before, after) if line[0] != "?"]
    shown, wanted = [], 0
    for line in reversed(lines):
        depth = len(line[2:]) - len(line[2:].lstrip())
        if line[0] != " " or 0 < depth < wanted:
            shown.append(line)
            wanted = depth
    return shown[::-1]


def _outlines(data: StudyData) -> Iterator[tuple[str, str, list[str]]]:
    """Each arm's name, its outline, and how that differs from the baseline's."""
    base = data.plan.arms.get(data.arms[data.baseline], 0)
    with opened(data.path) as store:
        before = store.outline(base) or ""
        for name, number in data.plan.arms.items():
            if (outline := store.outline(number)) is not None:
                is_alike = outline.startswith("Scheduler") and before.startswith("Scheduler")
                yield (
                    name,
                    outline,
                    _changes(before.splitlines(), outline.splitlines()) if is_alike else [],
                )
            elif number:
                note = "Its outline is stored when its study is next run."
                if base and number != base:
                    change = difference(store.settings(base), store.settings(number))
                    note = f"Compared with the baseline, {change}. {note}"
                yield name, note, []


def page(data: StudyData, title: str) -> str:
    styles, jinja = (
        require(name, "study", "The HTML report") for name in ("matplotlib.style", "jinja2")
    )
    plan, cases = data.plan, data.plan.cases
    traces = list(data.traces(list(range(len(cases))), list(range(len(plan.arms)))))
    with styles.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser draws the text.
        figures = {
            "ranks": _ranks(data),
            "metrics": list(_metrics(data)),
            **_fixed_targets(data),
            **_convergence(data, traces),
            **_rules(data, traces),
        }
    facts = [
        counted(len(data.arms), "arm"),
        f"{counted(len(cases), 'problem')} of {span([case.dim for case in cases], 'variable')}",
        f"{counted(np.sum(~np.isnan(data.values)), 'run')} of "
        f"{span([case.max_evals for case in cases], 'evaluation')}",
        *(f"swarmkit {version}" for version in data.versions),
    ]
    environment = jinja.Environment(
        loader=jinja.PackageLoader("swarmkit.study._report", "."),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja.StrictUndefined,
    )
    html: str = environment.get_template("report.html.jinja").render(
        figures,
        title=title,
        facts=facts,
        baseline=data.arms[data.baseline],
        confidence=f"{100 * (1 - data.test.alpha):g}%",
        conclusions=list(conclusions(data)),
        caveats=list(tables.caveats(data)),
        notes=list(tables.method_notes(data)),
        summary=tables.summary_table(data),
        errors=tables.error_table(data),
        single_rules=tables.rule_table(data),
        has_band=data.statistics.critical_difference > 0,
        keys=[(arm, name, *plots.style(arm)) for arm, name in enumerate(plan.arms)],
        outlines=list(_outlines(data)),
    )
    return html
