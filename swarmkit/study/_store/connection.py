"""Connections to a study's SQLite file, which leave a foreign or damaged one untouched."""

import contextlib
import os
import sqlite3
import time
from pathlib import Path
from urllib.parse import quote

FORMAT = 4
APPLICATION = int.from_bytes(b"SwKt")
_PATIENCE = 60.0  # Seconds to wait for another process that is writing.
#: How SQLite says that it cannot make the files that it keeps beside a database.
_NO_ROOM = (
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_READONLY,
)


def format_of(db: sqlite3.Connection, path: Path) -> int:
    """A study's format, or 0 for an empty database. Anything else is refused."""
    application, version, tables = db.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) "
        "FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if application != APPLICATION and (application or version or tables):
        raise ValueError(f"{path} is an SQLite database, but not a swarmkit study.")
    if version > FORMAT:
        raise ValueError(
            f"{path} is a study in format {version}, from a newer swarmkit; this one reads "
            f"up to format {FORMAT}. Upgrade swarmkit, or choose another path."
        )
    return int(version)


def uri(path: os.PathLike[str]) -> str:
    r"""The path with every sign escaped. SQLite refuses the usual URI of ``\\server\share``."""
    return f"file:{quote(os.fsencode(path), safe='')}"


def _connect(path: Path, options: str) -> sqlite3.Connection:
    address = f"{uri(path.absolute())}?{options}"
    return sqlite3.connect(address, uri=True, timeout=_PATIENCE, isolation_level=None)


def _has_log(path: Path) -> bool:
    """Whether part of the database is still in a file beside it."""
    for ending in ("-wal", "-journal"):
        with contextlib.suppress(FileNotFoundError):
            if os.path.getsize(f"{path.resolve()}{ending}"):
                return True
    return False


def _inspect(path: Path) -> None:
    """Refuse a foreign file through a connection that cannot touch it, not even to recover it."""
    before = path.stat()
    if not path.is_file() or 0 < before.st_size < 512:  # SQLite would overwrite one byte.
        raise ValueError(f"{path} is not a swarmkit study, or is damaged.")
    # This connection takes no lock, so it may meet a half-written page: the next one decides.
    with (
        contextlib.suppress(sqlite3.DatabaseError),
        contextlib.closing(_connect(path, "immutable=1")) as db,
    ):
        format_of(db, path)
        # SQLite itself would read the missing end of the last page as zeros.
        is_cut = before.st_size % db.execute("PRAGMA page_size").fetchone()[0]
        if is_cut and not _has_log(path) and path.stat().st_size == before.st_size:
            raise ValueError(f"{path} is damaged: its end is cut off.")


def to_write(path: Path) -> sqlite3.Connection:
    """Connect to a study's file, making it if it is missing."""
    if path.exists():
        _inspect(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    return _connect(path, "mode=rwc")


def _reader(path: Path, options: str, locking: str = "NORMAL") -> sqlite3.Connection:
    db = _connect(path, options)
    try:
        db.execute(f"PRAGMA locking_mode = {locking}")
        db.execute("PRAGMA temp_store = MEMORY")
        format_of(db, path)
    except BaseException:
        db.close()
        raise
    return db


def to_read(path: Path) -> sqlite3.Connection:
    """Connect to an existing file, even on a disk that is full or read-only."""
    _inspect(path)
    try:
        return _reader(path, "mode=rw")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode & 0xFF not in _NO_ROOM:
            raise
    # With an exclusive lock, SQLite keeps the log's index in memory and not in a file.
    return _reader(path, "mode=rw", "EXCLUSIVE") if _has_log(path) else _reader(path, "immutable=1")


def use_log(db: sqlite3.Connection) -> None:
    """Switch to a write-ahead log: a commit then survives a kill, and readers block no writer."""
    deadline = time.monotonic() + _PATIENCE
    while True:  # SQLite does not wait for a lock to make this switch.
        try:
            db.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
    db.execute("PRAGMA synchronous = NORMAL")
