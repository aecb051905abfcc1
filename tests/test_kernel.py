"""The kernel cache: it never gives stale code, and never costs more than a compile."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import swarmkit as sk
from swarmkit._compiler.kernel import kernel


@pytest.fixture(autouse=True)
def _compile_at_once(monkeypatch):
    monkeypatch.setenv("SWARMKIT_COMPILE", "1")


CALLEE = "from swarmkit._compiler.kernel import kernel\n@kernel\ndef inner(x): return x + {}\n"
CALLER = """
from swarmkit._compiler.kernel import kernel
from swarmkit.callee import inner
@kernel
def outer(x): return 10 * inner(x)
"""


def test_a_caller_does_not_keep_the_old_code_of_a_kernel_in_another_file(tmp_path):
    package = tmp_path / "swarmkit"
    shutil.copytree(Path(sk.__file__).parent, package, ignore=shutil.ignore_patterns("*.nb?"))
    (package / "caller.py").write_text(CALLER)
    script = "from swarmkit.caller import outer; print(outer(1), len(outer._call.stats.cache_hits))"
    environment = os.environ | {"SWARMKIT_COMPILE": "1", "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def answer_and_hits(addend):
        (package / "callee.py").write_text(CALLEE.format(addend))
        command = [sys.executable, "-B", "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, text=True, env=environment).split()

    assert [answer_and_hits(n) for n in (1, 1, 2)] == [["20", "0"], ["20", "1"], ["30", "0"]]


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Make a kernel as a new process would. Its cache is in `tmp_path`."""
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    file = tmp_path / "module.py"
    file.write_text("def twice(x): return 2 * x")
    namespace = {"__name__": "math"}  # Any module that numba can find when it loads an entry.
    exec(compile(file.read_text(), str(file), "exec"), namespace)
    return lambda: kernel(namespace["twice"])


def flip_a_bit(content):
    middle = len(content) // 3
    return content[:middle] + bytes([content[middle] ^ 4]) + content[middle + 1 :]


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("spoil", [lambda _: b"", lambda content: content[:-40], flip_a_bit])
def test_a_damaged_cache_is_renewed(fresh, tmp_path, files, spoil):
    fresh()(4)
    (file,) = tmp_path.rglob(files)
    file.write_bytes(spoil(file.read_bytes()))
    for hits in (0, 1):
        twice = fresh()
        assert (twice(4), len(twice._call.stats.cache_hits)) == (8, hits)


def test_an_index_that_points_to_another_entry(fresh, tmp_path):
    twice = fresh()
    twice(4), twice(0.25)
    shutil.copy(*sorted(tmp_path.rglob("*.nbc")))
    twice = fresh()
    assert (twice(0.25), len(twice._call.stats.cache_hits)) == (0.5, 0)


def test_a_cache_that_cannot_be_written(fresh, monkeypatch, tmp_path):
    def full(*arguments):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert fresh()(4) == 8
    assert not list(tmp_path.rglob("*.nb?"))


def test_nowhere_to_cache():
    namespace = {}
    exec("def twice(x): return 2 * x", namespace)  # No file, so no folder beside it.
    assert kernel(namespace["twice"])(4) == 8
