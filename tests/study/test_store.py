import contextlib
import os
import shutil
import sqlite3
import subprocess
import sys
from pathlib import PureWindowsPath
from urllib.parse import unquote, urlsplit

import numpy as np
import pytest

from swarmkit._identity.compare import without_defaults
from swarmkit._identity.describe import describe, fingerprint
from swarmkit.problems import cec2014
from swarmkit.study import history, load
from swarmkit.study._runs.single_run import attempt
from swarmkit.study._store import connection, tables


def sql(path, script):
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.executescript(script)


def test_a_run_comes_back_as_it_was_made(study, search, bowl):
    study().run(jobs=1)
    stored = load(study().path).runs("wide", "bowl")[2]
    np.testing.assert_equal(
        stored._replace(seconds=0), attempt(search(), bowl(), {}, 50, 2).run._replace(seconds=0)
    )


def test_the_identity_of_a_benchmark_is_fixed():
    """Stored runs are found by this digest: changing it orphans them."""
    fields = {"bounds": [[-100.0, 100.0]] * 10, "name": "cec2014-f1-d10", "optimum": 100.0}
    function = {"type": "swarmkit.problems.cec2014.function", "fields": {"k": 1, "dim": 10}}
    fields |= {"function": function, "vectorized": "rows"}
    expected = {"type": "swarmkit.problems.Problem", "fields": fields}
    assert without_defaults(describe(cec2014(1, dim=10))) == expected
    assert fingerprint({"b": 1, "a": [2.0]}).startswith("e11c5239bf4deadb")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_text("x"), "not a swarmkit study"),
        (lambda path: path.write_text("notes..." * 512), "not a swarmkit study"),
        (lambda path: path.write_bytes(path.read_bytes()[:32768]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-1]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-9000]), "damaged"),
        (lambda path: sql(path, "PRAGMA application_id = 0"), "but not a swarmkit study"),
        (lambda path: sql(path, "PRAGMA user_version = 5"), "format 5, from a newer swarmkit"),
    ],
)
def test_other_files_are_refused_and_left_untouched(study, tmp_path, spoil, message):
    study().run(jobs=1)
    spoil(study().path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for use in (lambda: study().run(jobs=1), study().results, lambda: load(study().path)):
        with pytest.raises(ValueError, match=message):
            use()
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_missing_file_is_not_created_by_load(tmp_path):
    with pytest.raises(FileNotFoundError, match="no study at"):
        load(tmp_path / "typo.sqlite")
    assert not list(tmp_path.iterdir())


def test_a_full_disk_loses_nothing(study, search, monkeypatch):
    seeds = []

    def arm(fun, bounds, max_evals, seed):
        seeds.append(seed)
        search()(fun, bounds, max_evals, seed)

    def prepare_with_little_room(store, prepare=tables.Store.prepare):
        prepare(store)
        store._db.execute("PRAGMA max_page_count = 14")  # SQLite then reports a full disk.

    cramped = study(arms={"a": arm}, seeds=range(80))
    with monkeypatch.context() as patch:
        patch.setattr(tables.Store, "prepare", prepare_with_little_room)
        with pytest.raises(OSError, match="disk is full"):
            cramped.run(jobs=1)
    assert 0 < cramped.results().statistics.runs.item() == len(seeds) - 1
    assert cramped.run(jobs=1).statistics.runs.item() == 80
    assert seeds == list(range(80))


READ_WITHOUT_ROOM = """
import resource, signal, sys
from swarmkit.study import load
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))  # No file can grow.
results = load(sys.argv[1])
print(results.statistics.runs.item(), len(results.runs("wide", "bowl")))
"""


@pytest.mark.skipif(os.name != "posix", reason="uses a limit on the size of files")
@pytest.mark.parametrize("killed", [False, True])
def test_a_study_is_read_where_nothing_can_be_written(study, tmp_path, killed):
    path = study().path
    study(seeds=[0]).run(jobs=1)
    with tables.opened(path) as store:  # While it is open, new runs stay in the log.
        store.plans()
        study().run(jobs=1)
        if killed:
            path = shutil.copy(path, tmp_path / "copy")
            assert os.path.getsize(shutil.copy(f"{study().path}-wal", f"{path}-wal"))
    printed = subprocess.check_output([sys.executable, "-B", "-c", READ_WITHOUT_ROOM, path])
    assert printed.split() == [b"3", b"3"]


@pytest.mark.parametrize("path", [r"\\server\share\a.sqlite", r"C:\my runs\50%#1?.sqlite"])
def test_a_windows_path_reaches_sqlite_whole(path):
    parts = urlsplit(connection.uri(PureWindowsPath(path)))
    assert (parts.netloc, unquote(parts.path), parts.query, parts.fragment) == ("", path, "", "")


def test_a_file_with_an_awkward_name(study, tmp_path):
    path = tmp_path / "50% é#1" / "a b.sqlite"
    study(path=path).run(jobs=1)
    assert list(path.parent.iterdir()) == [path]
    assert load(path).statistics.runs.item() == 3


@pytest.mark.filterwarnings("ignore:Some stored runs are not reused")
def test_an_interrupted_study_hides_no_earlier_runs(study, search):
    def impatient(fun, bounds, max_evals, seed):
        if seed == 1:
            raise KeyboardInterrupt
        fun([1, 1])

    path, first = study().path, study().run(jobs=1).errors.tolist()
    with pytest.raises(KeyboardInterrupt):
        study(arms={"wide": impatient}).run(jobs=1)
    with pytest.warns(RuntimeWarning, match="earlier settings of 'wide'"):
        assert load(path).errors.tolist() == first
    latest = study(arms={"wide": search(0.5)}).run(jobs=1).errors.tolist()
    assert load(path).errors.tolist() == latest != first
    earlier = history(path)
    assert [results.statistics.runs.item() for results in earlier] == [3, 1, 3]
    assert earlier[0].errors.tolist() == first
    assert [earlier[i].settings("wide")["closure"] for i in (0, 2)] == [
        {"reach": 1},
        {"reach": 0.5},
    ]


def test_load_joins_the_studies_of_a_file(study, search, bowl):
    study().run(jobs=1)
    study(arms={"near": search(0.1)}, problems=[bowl(), bowl(3)], seeds=[7]).run(jobs=1)
    study(max_evals=9).run(jobs=1)
    results = load(study().path)
    assert (results.arms, results.seeds) == (("wide", "near"), (0, 1, 2, 7))
    assert results.problems == (
        "bowl, 2 variables, 50 evaluations",
        "bowl, 3 variables",
        "bowl, 2 variables, 9 evaluations",
    )
    assert results.statistics.runs.tolist() == [[3, 1], [0, 1], [3, 0]]
    assert load(study().path, dim=3).arms == ("near",)
    assert load(study().path, max_evals=9).statistics.runs.tolist() == [[3]]
    with pytest.raises(ValueError, match=r"dim=4.*\(2, 9\), \(2, 50\), \(3, 50\)"):
        load(study().path, dim=4)
