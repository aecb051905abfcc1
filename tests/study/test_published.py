import io

import numpy as np
import pandas as pd
import pytest
import scipy.stats

import swarmkit as sk
from swarmkit.problems import Problem
from swarmkit.study._published import sheets

OURS = [1200, 1300, 1250, 1190, 1310, 1246]
SUMMARY = """arm,problem,max_evals,runs,mean,std
Müller,cec-f1-d2,1000,25,1.25E+03,4.1E+02
Müller,cec-f2-d2,1000,25,2.5E-01,1.5E-02
GA,cec-f1-d2,1000,25,1.5E+03,2.0E+01
GA,cec-f2-d2,1000,25,7.75E+03,3.0E+04
"""
WIDE = """Function,Müller,GA
F1,1.25E+03 ± 4.1E+02,1.5E+03 ± 2.0E+01
F2,2.5E-01 ± 1.5E-02,7.75E+03 ± 3.0E+04
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    problems = [
        Problem(lambda x: x[0], [(0, 2000)] * 2, name=f"cec-f{k}-d2", optimum=0) for k in (1, 2)
    ]
    arms = {"ours": lambda fun, bounds, max_evals, seed: fun([OURS[seed], 0])}
    path = tmp_path_factory.mktemp("published") / "study.sqlite"
    return sk.study.Study(
        arms=arms, problems=problems, seeds=range(6), max_evals=1000, path=path
    ).run(jobs=1)


@pytest.fixture
def read(results, tmp_path):
    def run(content, **settings):
        (tmp_path / "paper").write_bytes(content.encode() if isinstance(content, str) else content)
        return results.with_published(tmp_path / "paper", **settings)

    return run


def test_summaries_get_welchs_test_and_rounding_is_no_difference(read):
    found = read(SUMMARY)
    assert found.arms == ("ours", "Müller (imported)", "GA (imported)")
    assert found.statistics.sign.tolist() == [["", "=", "+"], ["", "-", "="]]
    assert found.statistics.rank.tolist() == [[1.5, 1.5, 3], [2, 1, 3]]  # Ours is 1249.3.
    ours = np.mean(OURS), np.std(OURS, ddof=1), 6
    welch = scipy.stats.ttest_ind_from_stats(1495, 20, 25, *ours, equal_var=False)
    assert found.statistics.p_value[0, 2] == pytest.approx(welch.pvalue)
    assert "budget" not in str(found).replace("budget unspent", "")
    assert "Müller (imported), GA (imported). They are only summaries" in found.to_html()


def test_runs_get_the_rank_sum_test_even_where_their_seeds_match(read):
    theirs = np.add(OURS, 1)
    lines = [f"A,cec-f1-d2,{seed},{error}" for seed, error in enumerate(theirs)]
    found = read("\n".join(["arm,problem,seed,error", *lines]))
    assert found.statistics.p_value[0, 1] == scipy.stats.mannwhitneyu(theirs, OURS).pvalue
    assert found.statistics.sign[:, 1].tolist() == ["=", "?"]
    assert "is not stated" in str(found)


def test_a_wide_table_is_untested_until_its_runs_are_given_and_a_budget_is_flagged(read):
    assert set(read(WIDE).statistics.sign[:, 1:].ravel()) == {"?"}
    assert "had 50,000 evaluations, and this study 1,000" in str(read(WIDE, max_evals=50_000))


def test_a_finding_says_when_the_budgets_differ(read):
    assert read(WIDE, max_evals=50_000).conclusions()[0].endswith("Their budgets differ.")
    assert "differ" not in read(SUMMARY).conclusions()[0]


def test_imported_arms_can_be_selected_and_be_the_baseline(read):
    chosen = read(SUMMARY).select(arms=["GA (imported)", "ours"], problems=["cec-f1-d2"])
    assert chosen.statistics.sign.tolist() == [["-", ""]]
    assert "GA (imported) has the lower mean on 0 of 1 problem" in chosen.conclusions()[0]


@pytest.mark.parametrize("runs", [False, True])
def test_its_own_files_can_be_imported(read, results, runs):
    assert read(results.to_csv(runs=runs)).statistics.rank.tolist() == [[1.5, 1.5]] * 2


def workbook(text):
    table, file = pd.read_csv(io.StringIO(text)), io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as book:
        pd.DataFrame({"Notes": ["From a paper"]}).to_excel(book, sheet_name="notes")
        table.to_excel(book, sheet_name="table", index=False, startrow=2, startcol=1)
    return file.getvalue()


VARIANTS = {
    "as it is": lambda t: t,
    "utf-8 with a mark": lambda t: t.encode("utf-8-sig"),
    "utf-16 with tabs": lambda t: t.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": lambda t: t.encode("utf-16-be"),
    "decimal commas": lambda t: "sep=;\n" + t.replace(",", ";").replace(".", ","),
    "letter case": lambda t: (
        t.replace("cec-f", "CEC-F").replace("arm", "Algorithm").replace("E", "e")
    ),
    "empty rows": lambda t: t.replace("\n", ",,\r\n,,\r\n\r\n"),
    "title and note": lambda t: f"Table 3, errors at D = 2\n\n{t}\nSource: a paper\n",
    "typography": lambda t: t.replace("E-0", "E\u22120").replace(" ", "\u00a0").replace(",", " , "),
    "powers of ten": lambda t: t.replace("E+03", " \u00d7 10³").replace("E-01", "\u00d710⁻¹"),
    "brackets and verdicts": lambda t: t.replace(" ± 4.1E+02", " (4.1E+02) +").replace("±", "+/-"),
    "other rows": lambda t: t + ("+/=/-,1/0/1,2/0/0\n" if "±" in t else "GA,f9,1000,25,oops,1\n"),
    "columns": lambda t: (
        pd.read_csv(io.StringIO(t))
        .assign(Notes="seen")
        .pipe(lambda f: f[[*f.columns[1:], f.columns[0]]])
        .to_csv(index=False)
    ),
    "typed names": lambda t: t.replace("1,1.25", "1.,1.25").replace("cec-f2", "\uff43ec-f2"),
    "xlsx": workbook,
}


@pytest.mark.parametrize("text", [SUMMARY, WIDE], ids=["summary", "wide"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_files_as_people_save_them_give_the_same_result(read, text, variant):
    found = read(VARIANTS[variant](text), runs=25, max_evals=1000)
    pd.testing.assert_frame_equal(found.to_frame(), read(SUMMARY).to_frame())


def test_a_code_page_is_read_with_a_warning_if_it_is_not_named_and_matters(read):
    with pytest.warns(RuntimeWarning, match="'Müller' may be misspelt"):
        assert read(WIDE.encode("cp1252")).arms[1] == "Müller (imported)"
    assert read(WIDE.encode("cp1252"), encoding="cp1252").arms[1] == "Müller (imported)"
    assert read(WIDE.replace("ü", "u").encode("cp1252")).statistics.deviation[0, 1] == 410


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (WIDE.encode() + b"\xfc", "looks like UTF-8, but line 4 is not"),
        ("", "no table in it names a problem"),
        (WIDE.replace("F1", "G1").replace("F2", "G2"), "such as 'cec-f1-d2'"),
        (WIDE.partition("\n")[2], "no header above line 1"),
        (WIDE + ",1,2", "line 4 has no problem"),
        (WIDE + "F1,1,2", "repeated entry .* lines 2, 4"),
        (SUMMARY.replace("1.5E+03", "1,5E+03"), "line 4 has 7 cells"),
        (SUMMARY.replace("1.5E+03", '"1,5E+03"'), "mixes decimal points and commas"),
        (SUMMARY.replace("2.0E+01", "-2.0"), "std in line 4"),
        (SUMMARY.replace("1.5E+03", "1.5E+03x"), "mean in line 4"),
        (SUMMARY.replace(",1000,", ",1.000,"), "max_evals in line 2"),
        ("F;A\nF1;1,250\nF2;12", "decimals or thousands"),
        ("arm,problem,seed,error\nA,f1,0,", "line 2 has no error"),
        ("arm,problem,seed,error\nA,f1,0,1\nA,f1,0,2", "repeated entry"),
        ("arm,problem,median\nA,f1,0", "needs a column 'error'"),
        (b"PK\3\4 cut off", "no xlsx workbook"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted"),
        pytest.param(b"," * (sheets.MOST_BYTES + 1), "larger than 10 MB", id="large"),
    ],
)
def test_what_cannot_be_read_surely_is_refused_with_its_cause(read, content, message):
    with pytest.raises(ValueError, match=f"Cannot import paper: .*{message}"):
        read(content)


def test_a_functions_number_must_name_one_problem(study, bowl, tmp_path):
    results = study(problems=[bowl(d, f"cec-f1-d{d}") for d in (2, 3)]).run(jobs=1)
    (tmp_path / "a").write_text(WIDE, "utf-8")
    with pytest.raises(ValueError, match="may be cec-f1-d2 or cec-f1-d3"):
        results.with_published(tmp_path / "a")
    (tmp_path / "a").write_text("arm,problem,dim,mean\nA,F1,3,5\nA,F1,50,6")
    np.testing.assert_equal(
        results.with_published(tmp_path / "a").statistics.mean[:, 1], [np.nan, 5]
    )


def test_values_are_not_taken_for_errors(study, bowl, tmp_path):
    results = study(problems=[bowl(name=f"f{k}") for k in range(10)], seeds=[0]).run(jobs=1)
    (tmp_path / "a").write_text("F,A\n" + "".join(f"{k},1.5\n" for k in range(10)))
    with pytest.raises(ValueError, match="look like values"):
        results.with_published(tmp_path / "a")
