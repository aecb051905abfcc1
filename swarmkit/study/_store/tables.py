"""The tables of a study's file.

`settings` has each arm and problem as JSON, `inputs` the digests of the files, environment
variables and packages that each used, and `outlines` each arm as it prints. `samples` has one early
point of each problem, and `plans` each study's names, seeds and budgets.

`runs` has a row for each run. `traces`, `hits`, `metrics` and `fronts` add its course, the times at
which it reached each target, its metrics and its front. `failures` has the traceback of each run
whose latest attempt failed.
"""

import contextlib
import json
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from swarmkit._identity.describe import fingerprint
from swarmkit._identity.inputs import Digests
from swarmkit.study._records import (
    TARGETS,
    TRACE_LENGTH,
    Attempt,
    Finished,
    Run,
    Sample,
    StoredFront,
    Task,
)
from swarmkit.study._store import connection
from swarmkit.typing import Floats

_IDENTITY = """
    arm INTEGER NOT NULL REFERENCES settings, problem INTEGER NOT NULL REFERENCES settings,
    max_evals INTEGER NOT NULL, seed INTEGER NOT NULL"""
_FORMAT_1 = f"""
CREATE TABLE settings (id INTEGER PRIMARY KEY, digest TEXT NOT NULL UNIQUE, json TEXT NOT NULL);
CREATE TABLE plans (id INTEGER PRIMARY KEY, digest TEXT NOT NULL UNIQUE, json TEXT NOT NULL);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, {_IDENTITY},
    fun REAL NOT NULL, nfev INTEGER NOT NULL, outside INTEGER NOT NULL,
    seconds REAL NOT NULL, version TEXT NOT NULL,
    UNIQUE (arm, problem, max_evals, seed));
CREATE TABLE traces (
    id INTEGER PRIMARY KEY REFERENCES runs,
    x BLOB NOT NULL,             -- little-endian float64
    best BLOB NOT NULL,          -- float64: at ceil(max_evals * (k/100)^2) evaluations, k = 1..100
    rules TEXT NOT NULL,         -- JSON list
    probabilities BLOB NOT NULL, -- float16: a row for each hundredth of the budget
    switches TEXT NOT NULL       -- JSON list
);
CREATE TABLE failures ({_IDENTITY}, error TEXT NOT NULL,
    PRIMARY KEY (arm, problem, max_evals, seed));
PRAGMA application_id = {connection.APPLICATION}
"""
_FORMAT_2 = """
CREATE TABLE inputs (id INTEGER PRIMARY KEY REFERENCES settings, json TEXT NOT NULL);
CREATE TABLE samples (
    id INTEGER PRIMARY KEY REFERENCES settings, x BLOB NOT NULL, fun REAL NOT NULL)
"""
_FORMAT_3 = """
CREATE TABLE outlines (id INTEGER PRIMARY KEY REFERENCES settings, text TEXT NOT NULL);
CREATE TABLE hits (
    id INTEGER PRIMARY KEY REFERENCES runs,
    pairs BLOB NOT NULL -- float64: the count and the value for each target that was reached
);
CREATE TABLE metrics (
    id INTEGER NOT NULL REFERENCES runs, key TEXT NOT NULL,
    samples BLOB NOT NULL, -- float32: at each hundredth of the budget
    PRIMARY KEY (id, key))
"""
_FORMAT_4 = """
CREATE TABLE fronts (
    id INTEGER PRIMARY KEY REFERENCES runs, size INTEGER NOT NULL,
    x BLOB NOT NULL, fun BLOB NOT NULL -- float64: a row for each of `size` points
)
"""
#: The statements that lead to each format from the one before.
_MIGRATIONS = (_FORMAT_1, _FORMAT_2, _FORMAT_3, _FORMAT_4)
_CELL = "arm = ? AND problem = ? AND max_evals = ?"


class StoredVersion(NamedTuple):
    """An arm or a problem as it once was. Runs refer to it by its number."""

    number: int
    description: Any
    #: None if it was stored in format 1, which recorded no inputs.
    inputs: Digests | None
    has_runs: bool


def _as_front(size: int, *blobs: bytes) -> StoredFront:
    return StoredFront(*(np.frombuffer(b, "<f8").reshape(size, -1 if size else 0) for b in blobs))


class Store:
    """An open study file. Use :func:`opened`."""

    def __init__(self, db: sqlite3.Connection, path: Path) -> None:
        self._db, self._path = db, path

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    def migrate(self) -> None:
        """Bring the tables to the present format, creating them in an empty database."""
        self._db.execute("PRAGMA page_size = 16384")
        with self._transaction():
            found = connection.format_of(self._db, self._path)
            for version, script in enumerate(_MIGRATIONS[found:], found + 1):
                for statement in script.split(";"):
                    self._db.execute(statement)
                self._db.execute(f"PRAGMA user_version = {version}")

    def prepare(self) -> None:
        """Get ready to write."""
        self.migrate()
        connection.use_log(self._db)

    def stored_versions(self) -> list[StoredVersion]:
        """Every arm and problem that the file has known."""
        used = "SELECT arm FROM runs UNION SELECT problem FROM runs"
        is_old = connection.format_of(self._db, self._path) == 1
        inputs = "NULL" if is_old else "(SELECT json FROM inputs WHERE id = settings.id)"
        rows = self._db.execute(f"SELECT id, json, {inputs}, id IN ({used}) FROM settings")
        return [
            StoredVersion(number, json.loads(text), json.loads(digests or "null"), bool(has_runs))
            for number, text, digests, has_runs in rows
        ]

    def add_version(self, description: object, inputs: Digests, earlier: int) -> int:
        """Return the number of a new version, of which the caller has seen `earlier` ones.

        Two processes that begin one study at the same time get the same number.
        """
        digest = fingerprint([description, inputs, earlier])
        with self._transaction():
            query = "INSERT OR IGNORE INTO settings (digest, json) VALUES (?, ?)"
            self._db.execute(query, [digest, json.dumps(description)])
            query = "SELECT id FROM settings WHERE digest = ?"
            (number,) = self._db.execute(query, [digest]).fetchone()
            query = "INSERT OR IGNORE INTO inputs VALUES (?, ?)"
            self._db.execute(query, [number, json.dumps(inputs)])
        return int(number)

    def update_version(self, number: int, description: object, inputs: Digests) -> None:
        """Record what is now known of a stored version."""
        with self._transaction():
            query = "UPDATE settings SET json = ? WHERE id = ?"
            self._db.execute(query, [json.dumps(description), number])
            query = "INSERT OR REPLACE INTO inputs VALUES (?, ?)"
            self._db.execute(query, [number, json.dumps(inputs)])

    def samples(self, problem: int) -> list[Sample]:
        """A problem's first evaluated point, and the ends of its best, worst and latest runs.

        With several objectives, they are the ends of its first and latest fronts.
        """
        query = (
            "SELECT size, fronts.x, fronts.fun FROM runs JOIN fronts USING (id) WHERE arm IN "
            "(SELECT id FROM settings) AND problem = ? AND size ORDER BY id {} LIMIT 1"
        )
        found = [
            row for order in ("", "DESC") for row in self._since(4, query.format(order), problem)
        ]
        if fronts := [_as_front(*row) for row in dict.fromkeys(found)]:
            return [Sample(front.x[end], front.fun[end]) for front in fronts for end in (0, -1)]
        rows = self._db.execute("SELECT x, fun FROM samples WHERE id = ?", [problem]).fetchall()
        for order in ("fun", "fun DESC", "id DESC"):  # Naming the arms lets SQLite use its index.
            rows += self._db.execute(
                "SELECT x, fun FROM runs JOIN traces USING (id) WHERE id = (SELECT id FROM runs "
                f"WHERE arm IN (SELECT id FROM settings) AND problem = ? AND fun < 9e999 "
                f"ORDER BY {order} LIMIT 1)",
                [problem],
            )
        return [Sample(np.frombuffer(x, "<f8"), fun) for x, fun in dict.fromkeys(rows)]

    def settings(self, number: int) -> Any:
        row = self._db.execute("SELECT json FROM settings WHERE id = ?", [number]).fetchone()
        return json.loads(row[0]) if row else None

    def add_plan(self, plan: object) -> None:
        """Record a study's names and seeds as the latest in this file."""
        query = "INSERT OR REPLACE INTO plans (digest, json) VALUES (?, ?)"
        self._db.execute(query, [fingerprint(plan), json.dumps(plan)])

    def plans(self) -> list[Any]:
        """The plan of every study that has used this file, oldest first."""
        rows = self._db.execute("SELECT json FROM plans ORDER BY id")
        return [json.loads(text) for (text,) in rows]

    def add_outcomes(self, outcomes: Iterable[tuple[Task, Attempt]]) -> None:
        with self._transaction():
            for task, outcome in outcomes:
                if isinstance(outcome, str):
                    text = outcome.encode(errors="replace").decode()
                    query = "INSERT OR REPLACE INTO failures VALUES (?, ?, ?, ?, ?)"
                    self._db.execute(query, [*task, text])
                else:
                    self._add_run(task, outcome)

    def _add_run(self, task: Task, finished: Finished) -> None:
        run, sample, hits, metrics, front = finished
        if sample is not None:
            row = task.problem, sample.x.astype("<f8").tobytes(), sample.value
            self._db.execute("INSERT OR IGNORE INTO samples VALUES (?, ?, ?)", row)
        added = self._db.execute(
            "INSERT OR IGNORE INTO runs VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            [*task, run.fun, run.nfev, run.outside, run.seconds, run.version],
        )
        if added.rowcount:  # Otherwise another process has just made the same run.
            x, best = run.x.astype("<f8").tobytes(), run.best.astype("<f8").tobytes()
            chances = run.probabilities.astype("<f2").tobytes()
            self._db.execute(
                "INSERT INTO traces VALUES (?, ?, ?, ?, ?, ?)",
                [
                    added.lastrowid,
                    x,
                    best,
                    json.dumps(run.rules),
                    chances,
                    json.dumps(run.switches),
                ],
            )
            if hits is not None:
                pairs = hits.T[hits[0] < np.inf].astype("<f8").tobytes()
                self._db.execute("INSERT INTO hits VALUES (?, ?)", [added.lastrowid, pairs])
            if front is not None:
                blobs = [rows.astype("<f8").tobytes() for rows in front]
                query = "INSERT INTO fronts VALUES (?, ?, ?, ?)"
                self._db.execute(query, [added.lastrowid, len(front.x), *blobs])
        # A run that is stored already may have been made again for a new metric.
        query = (
            f"INSERT OR IGNORE INTO metrics SELECT id, ?, ? FROM runs WHERE {_CELL} AND seed = ?"
        )
        for key, samples in metrics.items():
            with np.errstate(over="ignore"):
                self._db.execute(query, [key, samples.astype("<f4").tobytes(), *task])
        self._db.execute(f"DELETE FROM failures WHERE {_CELL} AND seed = ?", task)

    def scores(self, arm: int, problem: int, max_evals: int) -> list[Any]:
        """Rows of (seed, fun, nfev, outside, seconds, version) for an arm on a problem."""
        query = f"SELECT seed, fun, nfev, outside, seconds, version FROM runs WHERE {_CELL}"
        return self._db.execute(query, [arm, problem, max_evals]).fetchall()

    def _since(self, version: int, query: str, *parameters: object) -> list[Any]:
        """The rows of a query, or none if the file is older than its tables."""
        if connection.format_of(self._db, self._path) < version:
            return []
        return self._db.execute(query, parameters).fetchall()

    def hits(self, *cell: int) -> dict[int, Floats]:
        """By seed, a row of counts and a row of values for the targets; inf if not reached."""
        query, found = f"SELECT seed, pairs FROM runs JOIN hits USING (id) WHERE {_CELL}", {}
        for seed, blob in self._since(3, query, *cell):
            pairs = np.frombuffer(blob, "<f8").reshape(-1, 2)
            found[seed] = np.full((2, len(TARGETS)), np.inf)
            found[seed][:, : len(pairs)] = pairs.T
        return found

    def fronts(self, *cell: int) -> dict[int, StoredFront]:
        """The fronts of an arm's runs on a problem, by seed."""
        query = f"SELECT seed, size, x, fronts.fun FROM runs JOIN fronts USING (id) WHERE {_CELL}"
        return {seed: _as_front(*row) for seed, *row in self._since(4, query, *cell)}

    def metric(self, key: str, *cell: int) -> dict[int, Floats]:
        """The samples of a metric, by seed."""
        query = f"SELECT seed, samples FROM runs JOIN metrics USING (id) WHERE {_CELL} AND key = ?"
        rows = self._since(3, query, *cell, key)
        return {seed: np.frombuffer(blob, "<f4").astype(float) for seed, blob in rows}

    def add_outline(self, arm: int, text: str) -> None:
        self._db.execute("INSERT OR REPLACE INTO outlines VALUES (?, ?)", [arm, text])

    def outline(self, arm: int) -> str | None:
        """An arm as it prints, if a study has noted that."""
        rows = self._since(3, "SELECT text FROM outlines WHERE id = ?", arm)
        return str(rows[0][0]) if rows else None

    def failures(self, arm: int, problem: int, max_evals: int) -> dict[int, str]:
        """The error of each seed whose latest attempt failed."""
        query = f"SELECT seed, error FROM failures WHERE {_CELL}"
        return dict(self._db.execute(query, [arm, problem, max_evals]))

    def runs(self, arm: int, problem: int, max_evals: int) -> dict[int, Run]:
        """Every finished run of an arm on a problem, by seed."""
        query = f"""
            SELECT seed, fun, x, nfev, outside, seconds, version, best, rules, probabilities,
            switches FROM runs JOIN traces USING (id) WHERE {_CELL} ORDER BY seed"""
        rows = self._db.execute(query, [arm, problem, max_evals])
        return {
            seed: Run(
                *(fun, np.frombuffer(x, "<f8"), nfev, outside, seconds, version),
                np.frombuffer(best, "<f8"),
                tuple(json.loads(rules)),
                np.frombuffer(chances, "<f2").astype(float).reshape(TRACE_LENGTH, -1),
                tuple(json.loads(ends)),
            )
            for seed, fun, x, nfev, outside, seconds, version, best, rules, chances, ends in rows
        }


@contextlib.contextmanager
def opened(path: Path, *, write: bool = False) -> Iterator[Store]:
    """Open a study file. A missing one is created with `write`, and else reads as empty."""
    try:
        if write or path.exists():
            with contextlib.closing(
                (connection.to_write if write else connection.to_read)(path)
            ) as db:
                store = Store(db, path)
                if write:
                    store.prepare()
                if connection.format_of(db, path):
                    yield store
                    return
        with contextlib.closing(sqlite3.connect(":memory:", isolation_level=None)) as db:
            store = Store(db, path)
            store.migrate()
            yield store
    except sqlite3.OperationalError as error:
        raise OSError(
            f"Cannot {'write to' if write else 'read'} {path}: {error}. "
            "The runs that it already holds are safe."
        ) from error
    except sqlite3.DatabaseError as error:
        raise ValueError(f"{path} is not a swarmkit study, or is damaged ({error}).") from error
