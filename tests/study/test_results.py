import csv
import io
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from markdown_it import MarkdownIt
from matplotlib.figure import Figure

import swarmkit as sk
from swarmkit.study import Study

AWKWARD = ["=1+1", "<script>alert(1)</script>", r"_a|b $\x$ & 5% #{~^} *c* [d](e)", "0.50", "粒子"]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def results(tmp_path_factory, search, bowl):
    arms = {"near": search(0.1), "wide": search(), "nearest": search(0.01)}
    problems = [bowl(), bowl(3, name="cup")]
    path = tmp_path_factory.mktemp("results") / "study.sqlite"
    return Study(arms=arms, problems=problems, seeds=range(7), max_evals=60, path=path).run(jobs=1)


@pytest.fixture(scope="module")
def awkward(tmp_path_factory, search, bowl):
    arms = {name: search(1 / (1 + index)) for index, name in enumerate(AWKWARD)}
    problems = [bowl(name=AWKWARD[1]), bowl(name=AWKWARD[2])]
    path = tmp_path_factory.mktemp("awkward") / "study.sqlite"
    return Study(arms=arms, problems=problems, seeds=[0], max_evals=9, path=path).run(jobs=1)


@pytest.fixture
def ax():
    return Figure().subplots()


def test_every_table_shows_the_same_figures(results):
    errors = results.errors[1, 1]
    mean, deviation = f"{errors.mean():.2e}", f"{errors.std(ddof=1):.1e}"
    assert f"{mean} ± {deviation} +" in str(results)
    markdown = re.sub(" +", " ", results.to_markdown())
    assert f"| {mean} ± {deviation} + |" in markdown
    assert rf"& {mean} $\pm$ {deviation} $+$ &" in results.to_latex()
    assert f"{mean}<i>+</i></span><small>± {deviation}" in results.to_html()
    assert "| wide | 3.00 | 2/0/0 | 0 | 0 | 2 |" in markdown
    assert "| nearest | **1.00** | 0/0/2 | 2 | 0 | 0 |" in markdown
    row = list(csv.DictReader(io.StringIO(results.to_csv())))[4]
    assert (row["problem"], row["arm"], row["verdict"]) == ("cup", "wide", "baseline better")
    assert (float(row["mean"]), float(row["p_value"])) == (pytest.approx(errors.mean()), 2 / 2**7)
    runs = csv.DictReader(io.StringIO(results.to_csv(runs=True)))
    assert [float(run["error"]) for run in runs] == results.errors.ravel().tolist()
    assert results.to_frame(runs=True)["error"].tolist() == results.errors.ravel().tolist()
    assert results.to_frame().set_index(["problem", "arm"]).loc["cup", "wide"]["rank"] == 3


def test_a_narrow_terminal_gets_the_table_in_blocks(results, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    rows = [line for line in str(results).splitlines() if line.startswith("cup")]
    assert sum(row.count("±") for row in rows) == 3
    assert max(map(len, rows)) <= 60


def test_compare_and_select(results):
    other = results.compare("wide", test="rank-sum", holm=True)
    assert other.statistics.sign.tolist() == [["-", "", "-"]] * 2
    assert re.search("wide is significantly better.*rank-sum test at 5%, with Holm", str(other))
    chosen = results.select(arms=["nearest", "near"], problems=["cup"])
    assert chosen.errors.tolist() == results.errors[1:, [2, 0]].tolist()
    assert chosen.statistics.sign.tolist() == [["", "+"]]


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (
            lambda r: r.compare("far"),
            "baseline must be one of 'near', 'wide', 'nearest'; received 'far'",
        ),
        (lambda r: r.compare(test="t"), "test must be"),
        (lambda r: r.compare(alpha=5), "alpha must be"),
        (lambda r: r.select(arms="near"), "must be a list"),
        (lambda r: r.plot_convergence("plate"), "problem must be one of"),
        (lambda r: r.plot_probabilities("near"), "not a Scheduler"),
    ],
)
def test_bad_requests_are_refused(results, use, message):
    with pytest.raises(ValueError, match=message):
        use(results)


def test_too_few_runs_are_said(awkward):
    assert "Too few runs for any outcome to be significant, marked ?: 8" in str(awkward)


def test_report_is_self_contained_and_names_stay_text(awkward, tmp_path):
    report = awkward.save(tmp_path / "out", title=AWKWARD[1])
    page = Page(report.read_text(encoding="utf-8"))
    assert page.tags.count("svg") == 4
    assert "script" not in page.tags
    links = [value for name, value in page.attributes if name.endswith(("href", "src"))]
    assert all(link.startswith(("#", "data:")) for link in links)
    assert all(page.texts.count(name) >= 5 for name in AWKWARD)  # The rank plot is the fifth.
    assert len(list(report.parent.iterdir())) == 5


def test_names_stay_text_in_markdown_latex_and_csv(awkward):
    page = Page(MarkdownIt().enable("table").render(awkward.to_markdown()))
    assert all(page.texts.count(name) >= 2 for name in AWKWARD)
    assert not {"script", "a", "em"} & set(page.tags)
    escaped = (
        r"\_a\textbar{}b \$\textbackslash{}x\$ \& 5\% \#\{\textasciitilde{}\textasciicircum{}\} "
        "{*}c{*} {[}d{]}(e) &"
    )
    assert escaped in awkward.to_latex()
    for runs in (False, True):
        names = [row["arm"] for row in csv.DictReader(io.StringIO(awkward.to_csv(runs=runs)))]
        assert names[:5] == ["'=1+1", *AWKWARD[1:3], "'0.50", "粒子"]


def test_convergence_is_the_median_on_the_users_axes(results, ax):
    assert results.plot_convergence("cup", ax=ax) is ax
    traces = [run.best - 1 for run in results.runs("wide", "cup").values()]
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), np.median(traces, axis=0))
    assert ax.lines[1].get_xdata()[-1] == 60
    assert [text.get_text() for text in ax.get_legend().get_texts()] == list(results.arms)


def test_rank_plot_puts_the_best_first(results, ax):
    results.plot_ranks(ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["nearest", "near", "wide"]


def test_probabilities_mark_the_stage_switch(study, ax):
    results = study(arms={"MSPSO": sk.presets.mspso()}, max_evals=2000).run(jobs=1)
    results.plot_probabilities("MSPSO", ax=ax)
    (switch,) = ax.lines
    assert switch.get_xdata()[0] == pytest.approx(0.9, abs=0.011)
    assert len(ax.collections) == 6
    assert "stage switch" in Page(results.to_html()).texts


def test_report_says_when_it_leaves_plots_out(results, monkeypatch):
    monkeypatch.setattr("swarmkit.study._report.html._MOST_PROBLEMS", 1)
    html = results.to_html()
    assert html.count('aria-label="Convergence') == 1
    assert "Only the first 1 problems are drawn" in html


@pytest.mark.parametrize("gap", ["\n", "\r", "\r\n", "\u2028"])
def test_a_line_break_in_a_problems_name_stays_in_its_cell(study, bowl, gap):
    plain, broken = (study(problems=[bowl(name=f"a{g}=1+1")]).run(jobs=1) for g in (" ", gap))
    for write in ("to_markdown", "to_latex", "to_csv"):
        lines = getattr(broken, write)().splitlines()
        assert len(lines) == len(getattr(plain, write)().splitlines())
        assert not any(line.startswith("=") for line in lines)


def test_the_report_shows_outlines_and_how_they_differ(study):
    mspso = sk.presets.mspso()
    arms = {"MSPSO": mspso, "no simplex": sk.study.replace(mspso, sk.local_search.Simplex, None)}
    texts = Page(study(arms=arms).run(jobs=1).to_html()).texts
    assert str(mspso) in texts
    changed = [text for text in texts if re.match(r"[-+ ] +(Stage|Group|Local)", text)]
    assert changed == ["    Stage 2, to the end", "-     Local search: Simplex()"]
