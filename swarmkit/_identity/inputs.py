"""What a user's code reads from outside itself: files, environment variables and packages."""

import contextlib
import functools
import hashlib
import importlib.metadata
import os
import stat
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from swarmkit._identity.built_ins import REVISIONS, is_ours
from swarmkit._identity.compare import identity
from swarmkit._identity.describe import Dependencies, describe, fingerprint

Digests = dict[str, str | None]
"""A digest of each input, by its name in words. A file that the runs write has None."""

_LONGEST_PATH = 4096
_MOST_FOLDERS = 8
_LARGE_FILE = 2**24  # Larger files are read once, as long as they show no sign of a change.
#: Upgrading these changes the last digits at most, and nearly all code uses them.
_NEUTRAL = {"attr", "attrs", "numba", "numpy"}


def _signature(path: str) -> tuple[int, ...] | None:
    """What shows that a file has been written to, or None unless it is a file with content."""
    with contextlib.suppress(OSError, ValueError):
        status = os.stat(path)
        if stat.S_ISREG(status.st_mode) and status.st_size:
            return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
    return None


def _read_digest(path: str, signature: tuple[int, ...]) -> str:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:  # A program that may be run but not read, say.
        return str(signature)


_remembered_digest = functools.lru_cache(_read_digest)


def _paths(strings: list[str]) -> dict[str, list[str]]:
    """The paths that each string, or word of a command, may stand for."""
    short = {text for text in strings if len(text) < _LONGEST_PATH and "\n" not in text}
    words = sorted(short.union(*map(str.split, short)) - {""})
    folders = [w for w in words if w.strip("./\\") and os.path.isdir(w)][:_MOST_FOLDERS]
    return {
        word: [
            os.path.abspath(os.path.expanduser(word)),
            *(os.path.abspath(os.path.join(folder, word.lstrip("/\\"))) for folder in folders),
        ]
        for word in words
        if "\0" not in word
    }


@functools.cache
def _distributions() -> Mapping[str, list[str]]:
    return importlib.metadata.packages_distributions()


@functools.cache
def _package_digest(package: str) -> str:
    """A digest of the version and the source: a package may be installed anew under one version."""
    lines = []
    for name in sorted(_distributions().get(package, ())):
        installed = importlib.metadata.distribution(name)
        record = (installed.read_text("RECORD") or "").splitlines()
        lines += [installed.version, *sorted(line for line in record if ".py," in line)]
    return fingerprint([line for line in lines if not line.startswith("..")])


def _built_ins(mentioned: set[str]) -> Iterator[tuple[str, str]]:
    """The built-ins that a user's code may make for itself, and that can change under one name."""
    presets = sys.modules["swarmkit.presets"]
    named = mentioned.intersection(presets.__all__)
    if "presets" in mentioned and not named:
        named = set(presets.__all__)
    if mentioned & {"minimize", "AskTell"}:
        named.add("auto")
    for name in named:
        yield f"the preset {name}", identity(describe(getattr(presets, name)()))
    for name, revision in REVISIONS.items():
        if mentioned.intersection(name.split(".")[1:]):
            yield f"the built-in {name}", str(revision)


def is_package(name: str) -> bool:
    """Whether the input of this name is an installed package."""
    return name.startswith("the package ")


class Inputs:
    """The files that a surveyed object names, its environment variables, and its packages.

    `own_file` is the study or checkpoint itself. Without `code`, only files count.
    """

    def __init__(self, found: Dependencies, own_file: Path, code: bool = True) -> None:
        self.digests: Digests = {}
        self._watched: dict[str, list[tuple[str, tuple[int, ...] | None]]] = {}
        self._due = 0.0
        own = {os.path.realpath(own_file) + ending for ending in ("", "-wal", "-shm")}
        for word, paths in _paths(found.strings).items():
            files = [(path, _signature(path)) for path in paths]
            if any(signature and os.path.realpath(path) in own for path, signature in files):
                continue
            self._watched[f"the file {word}"] = files
            if contents := [
                (_remembered_digest if signature[0] > _LARGE_FILE else _read_digest)(
                    path, signature
                )
                for path, signature in files
                if signature
            ]:
                self.digests[f"the file {word}"] = fingerprint(contents)
        if code:
            self._add_surroundings(found)

    def _add_surroundings(self, found: Dependencies) -> None:
        if found.mentioned & {"environ", "getenv"}:
            for name in set(found.strings).intersection(os.environ):
                self.digests[f"the environment variable {name}"] = fingerprint(os.environ[name])
        packages = {module.partition(".")[0] for module in found.libraries}
        for package in packages - _NEUTRAL - sys.stdlib_module_names:
            if is_ours(package):
                self.digests.update(_built_ins(found.mentioned))
            else:
                self.digests[f"the package {package}"] = _package_digest(package)

    def drop_outputs(self, force: bool = False) -> bool:
        """Mark the files that have changed since they were read, and say if there were any.

        Those are logs and scratch files. Unless forced, looking takes at most 5% of the time.
        """
        began = time.monotonic()
        if began < self._due and not force:
            return False
        written = [
            name
            for name, files in self._watched.items()
            if any(_signature(path) != signature for path, signature in files)
        ]
        for name in written:
            del self._watched[name]
            self.digests[name] = None
        self._due = began + 20 * (time.monotonic() - began)
        return bool(written)

    def changed_from(self, stored: Digests) -> list[str]:
        """The names of the inputs that differ from the `stored` ones."""
        return [
            name
            for name in sorted(stored.keys() | self.digests.keys())
            if None not in (pair := {stored.get(name, ""), self.digests.get(name, "")})
            and len(pair) > 1
        ]

    def merged_with(self, stored: Digests) -> Digests:
        """The digests, without those of files that earlier runs wrote."""
        return self.digests | {name: None for name, digest in stored.items() if digest is None}
