"""The flags that say how results are tested and shown, and where a report goes."""

import argparse
import csv
import io
import itertools
import sys
from pathlib import Path

from swarmkit.study import Results


def _level(text: str) -> float:
    try:
        if 0 < float(text) < 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number above 0 and below 1; received {text!r}")


def add_output_flags(parser: argparse.ArgumentParser) -> None:
    """Add --test, --holm, --alpha and --tables. A script may have flags of these names too."""
    add = parser.add_argument
    tests = "signed-rank", "rank-sum"
    add("--test", dest="test_name", choices=tests, help="of each problem (default: signed-rank)")
    add("--holm", dest="test_holm", action="store_true", help="apply Holm's correction")
    add("--alpha", dest="test_alpha", type=_level, metavar="A", help="the level (default: 0.05)")
    add("--tables", dest="all_tables", action="store_true", help="print each problem's errors too")


def under_test(
    results: Results, options: argparse.Namespace, baseline: str | None = None
) -> Results:
    """The results under the test that the flags ask for."""
    flags = vars(options)
    return results.compare(
        baseline,
        test=flags.get("test_name") or "signed-rank",
        alpha=flags.get("test_alpha") or 0.05,
        holm=flags.get("test_holm", False),
    )


def shown(results: Results, options: argparse.Namespace) -> str:
    return str(results) if getattr(options, "all_tables", False) else results.summary()


def say(text: str) -> None:
    """Print, also where the terminal lacks some of the letters."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)


def _arms_in(table: str) -> list[str]:
    return list(dict.fromkeys(row.get("arm", "") for row in csv.DictReader(io.StringIO(table))))


def _can_replace(results: Results, folder: Path) -> bool:
    """Whether a folder has no report, or one of the same arms whose runs are all among these."""
    try:
        table, runs = ((folder / name).read_text("utf-8") for name in ("table.csv", "runs.csv"))
    except (FileNotFoundError, UnicodeDecodeError):
        return not (folder / "report.html").exists()
    has_runs = {*runs.splitlines()} <= {*results.to_csv(runs=True).splitlines()}
    return has_runs and _arms_in(table) == _arms_in(results.to_csv())


def free_folder(results: Results, folder: Path) -> Path:
    """The first of `folder`, `folder`-2 and so on in which this report would overwrite no other."""
    numbered = (Path(f"{folder}-{number}") for number in itertools.count(2))
    return next(each for each in itertools.chain([folder], numbered) if _can_replace(results, each))


def keep_earlier(results: Results, folder: Path) -> None:
    """Move another report out of a folder, where this one would overwrite it."""
    if _can_replace(results, folder):
        return
    places = (folder / f"earlier-{number}" for number in itertools.count(1))
    (place := next(each for each in places if not each.exists())).mkdir()
    for name in "report.html", "table.md", "table.tex", "table.csv", "runs.csv":
        if (folder / name).exists():
            (folder / name).rename(place / name)
    say(f"The earlier report is now {place / 'report.html'}")
