"""The shapes that published tables have, and what is refused because it could mean two things."""

import io

import numpy as np
import openpyxl
import pytest

import swarmkit as sk

GA = {("GA", 1): (12.5, 4), ("GA", 4): (81.5, 9)}
BOTH = GA | {("DE", 1): (2.5, 1), ("DE", 4): (3.5, 2)}
WIDE = "Function,GA,DE\nF1,12.5 ± 4,2.5 ± 1\nF4,81.5 ± 9,3.5 ± 2\n"
OTHER = WIDE.replace(".5", "7.5")
COMPETITION = "Func.,Best,Worst,Median,Mean,Std\n1,1,99,7,12.5,4\n4,1,99,7,81.5,9\n"
RUNS = {("GA", 1): (12.5, 2), ("GA", 4): (81.5, 3)}


def ours(folder, errors):
    problems = [
        sk.problems.Problem(
            lambda x, value=100 * k + error: value,
            [(0, 1)] * 10,
            name=f"cec2017-f{k}-d10",
            optimum=100 * k,
        )
        for k, error in errors.items()
    ]
    arms = {"ours": lambda fun, bounds, max_evals, seed: fun(np.zeros(10))}
    path = folder / "study.sqlite"
    study = sk.study.Study(arms=arms, problems=problems, seeds=range(6), max_evals=1000, path=path)
    return study.run(jobs=1)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return ours(tmp_path_factory.mktemp("shapes"), {1: 0.003, 3: 0.0149, 4: 5.0})


def workbook(sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([float(c) if c.replace(".", "").isdigit() else c for c in line.split(",")])
    book.save(file)
    return file.getvalue()


@pytest.fixture
def read(results, tmp_path):
    def run(content, file="GA.csv", **stated):
        path = tmp_path / file
        path.write_bytes(workbook(content) if isinstance(content, dict) else content.encode())
        return results.with_published(path, **stated)

    return run


def figures(results):
    rows = results.to_frame().dropna(subset="mean").query("arm != 'ours'").itertuples()
    return {
        (r.arm.removesuffix(" (imported)"), int(r.problem[9])): (r.mean, r.deviation) for r in rows
    }


SHAPES = {
    "statistics as rows": (
        "Function,Metric,GA,DE\nF1,Mean,12.5,2.5\n,Std,4,1\n,Rank,2,1\n"
        "F4,Mean,81.5,3.5\n,Std. Dev.,9,2\n,p-value,0.01,-\n",
        BOTH,
    ),
    "rows with no heading": (",,GA\nF1,Avg,12.5\n,SD,4\n,,+\nF4,Avg,81.5\n,SD,9\n", GA),
    "a second header": ("F,GA,,DE,\n,Mean,Std,Mean,Std\nF1,12.5,4,2.5,1\nF4,81.5,9,3.5,2\n", BOTH),
    "arms under statistics": (",Mean,,Std,\nF,GA,DE,GA,DE\n1,12.5,2.5,4,1\n4,81.5,3.5,9,2\n", BOTH),
    "mean and std in one heading": ("F,GA\n,Mean ± Std\nF1,12.5 ± 4\nF4,81.5 ± 9\n", GA),
    "joined headings": (
        "F,GA_mean,GA_std,GA best,Mean (DE),Std (DE),p-value\n1,12.5,4,1,2.5,1,.1\n"
        "4,81.5,9,1,3.5,2,.2\n",
        BOTH,
    ),
    "a competition's": (COMPETITION, GA),
    "a sheet for each arm": ({"GA": COMPETITION, "Notes": "From a paper"}, GA),
    "a column for each function": (
        "Algorithm,F1,F2,F4\nGA,12.5 ± 4,-,81.5 ± 9\nDE,2.5 (1),-,3.5 (2)\n",
        BOTH,
    ),
    "and a row for each statistic": (",F1,F4\nMean,12.5,81.5\nStd,4,9\n", GA),
    "a row for each run": ("Run,F1,F4\n1,10.5,78.5\n2,12.5,81.5\n3,14.5,84.5\nMean,1,2\n", RUNS),
    "a column for each run": ("F,Run 1,Run 2,Run 3\nF1,10.5,12.5,14.5\nF4,78.5,81.5,84.5\n", RUNS),
    "a sheet for each dimension": ({"D30": OTHER, "10D": WIDE, "dim 50": OTHER}, BOTH),
    "a sheet for each statistic": (
        {"Mean": "F,GA\n1,12.5\n4,81.5", "Std": "F,GA\n1,4\n4,9", "Time": "F,GA\n1,7\n4,7"},
        GA,
    ),
    "a table for each dimension": (f"Table 1: D = 10\n{WIDE}\nTable 2: D = 30\n{OTHER}", BOTH),
    "a section for each dimension": ("F,GA\nD=30\n1,7 ± 7\nD=10\n1,12.5 ± 4\n4,81.5 ± 9\n", GA),
    "a heading for each dimension": ("F,GA (D=10),GA (D=30)\n1,12.5 ± 4,7\n4,81.5 ± 9,7\n", GA),
    "a column of dimensions": ("F,dims,GA\n1,10,12.5 ± 4\n,30,7\n4,10,81.5 ± 9\n,30,7\n", GA),
    "a table for each milestone": (f"100 FEs\n{OTHER}\nMaxFES = 100*D\n{WIDE}", BOTH),
    "a table for each arm": (f"{WIDE}\nF,ES\nF1,1 ± 1\n", BOTH | {("ES", 1): (1, 1)}),
    "other names": (
        "algorithm,func_id,mean_error,std_error,median\nGA,1,12.5,4,7\nGA,4,81.5,9,7\n",
        GA,
    ),
    "one figure in a row": (
        "arm,problem,stat,value\nGA,1,mean,12.5\nGA,4,mean,81.5\nGA,1,std,4\nGA,4,std,9\n",
        GA,
    ),
    "a total": ("F1,F4,Method\n12.5 ± 4,81.5 ± 9,GA\n12.5,81.5,Total\n", GA),
    "dashes": (WIDE.replace("F4", "F2,-,-\nF3,\u2014,\u2013\nF4"), BOTH),
    "markdown": (
        "# Errors, best in bold\n\n| Function | GA | DE |\n|:--|--:|---|\n"
        "| F1 | 12.5 ± 4 | **2.5** ± 1 |\n| F4 | 81.5 $\\pm$ 9 | **3.5 ± 2** |\n",
        BOTH,
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_usual_shapes_are_read(read, shape):
    content, expected = SHAPES[shape]
    assert figures(read(content)) == expected
    if isinstance(content, str) and shape != "markdown":
        assert figures(read({"Sheet1": content})) == expected
        assert figures(read(content.replace(",", ";").replace(".5", ",5"))) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("arm,task_id,run,error\nGA,4,1,12.5", "task_id"),
        ("arm,problem,FEs,error\nGA,4,10,12.5", "'FEs' is not understood"),
        ("arm,problem,nfev,error\nGA,4,10,12.5\nGA,4,20,1.5", "'nfev' is not understood"),
        ("arm,problem,kind,error\nGA,4,rotated,1\nGA,4,shifted,2", "'kind' is not understood"),
        ("arm,problem,mean,std_error\nGA,4,12.5,1", "'std_error' is not understood"),
        ("arm,problem,error,std\nGA,4,12.5,1", "no column 'mean'"),
        ("arm,problem,budget,mean\nGA,4,10,5\nGA,4,20,4", "2 budgets, and none is the study's"),
        ("arm,problem,dim,mean\nGA,4,10,5\nGA,1,,4\nGA,3,10,4\nDE,3,10,4", "line 3 has no dim"),
        ("F,10,30\nF1,1,2", "'10' is not understood"),
        ("F,GA,,DE,\nF1,1,2,3,4", "column 3 has figures but no heading"),
        ("F,GA,DE,Average\nF1,1,3,2", "'GA' is not understood"),
        ("F,DE,DE best\nF1,1,2", "'DE best' may be an arm or not"),
        ("F,GA_std\nF1,1", "but no mean"),
        ("F,Stat,GA\nF1,Mean,1\n,Spread,2", "the row 'Spread'"),
        ("F,Stat,GA\n,Best,1\nF1,Mean,2\n,Std,2", "line 2 has no problem"),
        ("F,GA,DE\nDim,10,30\nF1,1,2", "the row 'Dim'"),
        ("F,GA,DE\nF1,1.5 (1),2.5 (2)", "may hold a rank"),
        (",GA\n0,1.5\n1,2.5", "Which of '', 'GA' has the problems"),
        (f"{WIDE}Hybrid, rotated, shifted\nF3,1,2", "line 4 may be another header"),
        (f"Results in 30 dimensions\n{WIDE}", "for 30 variables"),
        (f"Dimension,30\n{WIDE}", "for 30 variables"),
        (f"{WIDE}Note: all at 30-D", "for 30 variables"),
        (f"CEC'14\n{WIDE}", "for cec2014"),
        (f"D = 10 and 30\n{WIDE}", "leaves the dimension open"),
        (f"{WIDE}D = 10\n{OTHER}D = 30", "a note gives 30 variables"),
        ({"Median": WIDE}, "Not used: the sheet Median"),
        (f"Medians of the errors\n{WIDE}", "speaks of 'medians'"),
        (f"Mean CPU time\n{COMPETITION}", "speaks of 'time'"),
        (f"Mean ± standard error\n{WIDE}", "speaks of 'standard error'"),
        (f"Errors after 10% of the budget\n{WIDE}", "speaks of '10% of the budget'"),
        (f"Mean fitness\n{WIDE}", "may mean values or errors"),
        ("F,GA\nF1,101.5\nF4,401.5", "look like values"),
        ("F,GA\nF1,-98.5\nF4,1.5", "negative figures"),
        ("arm,problem,seed,value\nGA,4,1,12.5", "below the optimum"),
        ({"D30": WIDE}, "by the sheets D30, it is for 30 variables"),
        ({"D10": f"D = 30\n{WIDE}"}, "sheet 'D10', its name gives 10 variables"),
        ({"Results 30": WIDE}, "number in the name of the sheet 'Results 30'"),
        ({"plain": WIDE, "rotated": OTHER}, "sheets plain, rotated; choose a sheet"),
        ({"S": "F,GA,DE\nF4,1.5,=SUM(1)"}, "formula with no stored value.*'DE'"),
    ],
)
def test_what_could_change_the_meaning_is_refused_by_name(read, content, message):
    with pytest.raises(ValueError, match=f"Cannot import GA.csv: .*{message}"):
        read(content)


def test_a_files_name_counts_unless_the_user_says_otherwise(read):
    with pytest.raises(ValueError, match="for 30 variables"):
        read(COMPETITION, "GA_30D.csv")
    assert figures(read(COMPETITION, "GA_30D.csv", dim=10)) == GA


@pytest.mark.parametrize(
    ("content", "stated"),
    [
        (
            "who,task,m,s,t\nGA,1,12.5,4,7\nGA,4,81.5,9,7",
            {"columns": {"who": "arm", "Task": "problem", "m": "mean", "s": "std", "t": None}},
        ),
        ({"plain": COMPETITION, "2": OTHER}, {"sheet": "plain", "arm": "GA"}),
        ("F,Theirs\nF1,112.5 ± 4\nF4,481.5 ± 9", {"values": True, "arm": "GA"}),
        (f"Mean fitness\n{COMPETITION}", {"values": False}),
        (f"n = 10\n{COMPETITION}", {"dim": 10}),
    ],
)
def test_the_user_can_state_what_a_file_leaves_open(read, content, stated):
    assert figures(read(content, **stated)) == GA


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"columns": {"PSO": None}}, "no column 'PSO'"),
        ({"columns": {"GA": 1}}, r"columns\['GA'\] must be a name"),
        ({"sheet": "S"}, "no workbook"),
        ({"arm": "A"}, "it has GA, DE"),
        ({"values": "yes"}, "values must be"),
        ({"dim": 0}, "dim must be"),
    ],
)
def test_statements_that_do_not_fit_are_refused(read, stated, message):
    with pytest.raises(ValueError, match=message):
        read(WIDE, **stated)


def test_the_results_say_what_was_taken(read):
    said = read(f"CEC 2017, D = 10, 51 runs of 1,000 evaluations\n{COMPETITION}").summary()
    assert (
        "Taken for GA (imported): 2 problems (cec2017-f1-d10, cec2017-f4-d10); 10 variables; "
        "51 runs; errors.\nNot used from GA.csv: Best, Worst, Median.\n"
    ) in said
    assert "budget of" not in said
    said = read("F,GA\nF1,112.5", values=True).summary()
    assert "assumed, since the file states no dimension; runs not stated; values, less" in said


@pytest.mark.parametrize(
    ("column", "signs"),
    [
        (["0.00", "0.01", "1234.56"], "==+"),
        (["0", "0.01", "1234.5"], "==+"),
        (["0.000", "0.010", "1234.560"], "--+"),
        (["0.00E+00", "1.00E-02", "1.23E+03"], "--+"),
        (["3.00E-03", "1.49E-02", "5.00E+00"], "==="),
    ],
)
def test_a_gap_that_the_printed_decimals_explain_is_a_tie(read, column, signs):
    pairs = list(zip((1, 3, 4), column, strict=True))
    summaries = read("F,GA\n" + "".join(f"F{k},{mean} ± 0\n" for k, mean in pairs), runs=30)
    lines = [f"GA,{k},{seed},{error}\n" for k, error in pairs for seed in range(9)]
    runs = read("arm,problem,seed,error\n" + "".join(lines))
    for found in summaries, runs:
        assert "".join(found.statistics.sign[:, 1]) == signs
        assert (found.statistics.rank[:, 1] == 1.5).tolist() == [sign == "=" for sign in signs]
    assert runs.wins().share.item() == pytest.approx(np.mean(["-=+".index(s) / 2 for s in signs]))
