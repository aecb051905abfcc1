import collections
import dataclasses
import decimal
import enum
import functools
import json
import os
import re
import subprocess
import sys
import textwrap
import threading
from pathlib import Path

import attrs
import numpy as np
import pytest
import scipy.interpolate
import scipy.optimize
import scipy.sparse

import swarmkit as sk
from swarmkit._identity.built_ins import REVISIONS, definition_of
from swarmkit._identity.describe import describe, fingerprint, survey
from swarmkit.problems import Problem
from swarmkit.study._runs.single_run import _seeded


def define(source, name="script"):
    """Run source as a module would be, and return its `subject`."""
    namespace = {"__name__": name}
    prelude = "import attrs, dataclasses, functools, numba\nimport numpy as np\n"
    exec(compile(prelude + textwrap.dedent(source), f"{name}.py", "exec"), namespace)
    return namespace["subject"]


# In each source, writing @@ as 2 or as 3 changes what `subject` computes.
CHANGES = {
    "constant": "def subject(x): return @@ * x",
    "lambda": "subject = lambda x: @@ * x",
    "default": "def subject(x, a=@@): return a * x",
    "keyword default": "def subject(x, *, a=@@): return a * x",
    "keyword name": "def subject(x): return dict(a@@=x)",
    "closure": "subject = (lambda a: lambda x: a * x)(@@)",
    "global": "A = @@\ndef subject(x): return A * x",
    "global in comprehension": "A = @@\ndef subject(x): return [A * v for v in x]",
    "large array": "A = np.zeros(5000); A[2500] = @@\ndef subject(x): return A * x",
    "long list": "A = [0] * 5000; A[2500] = @@\ndef subject(x): return A[x]",
    "helper": "def g(x): return @@ * x\ndef h(x): return g(x)\ndef subject(x): return h(x)",
    "recursion": "def subject(n): return @@ if n else subject(n - 1)",
    "inner function": "def subject(x):\n def g(): return @@\n return g()",
    "partial": "subject = functools.partial(pow, exp=@@)",
    "partial's own copy": "def f(a, x):\n a += x\n return a\nsubject = functools.partial(f, @@)",
    "decorator": "@functools.singledispatch\ndef subject(x): return @@ * x",
    "lru_cache": "@functools.lru_cache\ndef subject(x): return @@ * x",
    "numba": "@numba.njit\ndef subject(x): return @@ * x",
    "vectorize": "subject = np.vectorize(lambda x: @@ * x)",
    "function attribute": "def subject(x): return subject.a * x\nsubject.a = @@",
    "attrs field": "@attrs.frozen\nclass C:\n a: int = attrs.field(eq=False)\nsubject = C(@@)",
    "attrs method": "@attrs.frozen\nclass C:\n def f(self): return @@\nsubject = C()",
    "attrs cached property": (
        "@attrs.frozen\nclass C:\n @functools.cached_property\n def f(self): return @@\n"
        "subject = C()"
    ),
    "dataclass": "@dataclasses.dataclass\nclass C:\n a: int = @@\ndef subject(): return C().a",
    "attribute": "class C: pass\nsubject = C(); subject.a = @@",
    "slot": "class C: __slots__ = ('a',)\nsubject = C(); subject.a = @@",
    "class attribute": "class C: a = @@\nsubject = C()",
    "base class": "class B:\n def f(self): return @@\nclass C(B): pass\nsubject = C()",
    "property": "class C:\n @property\n def a(self): return @@\nsubject = C()",
    "helper class": "class C:\n def __init__(self): self.a = @@\ndef subject(): return C().a",
    "bound method": "class C:\n def f(self): return self.a\nc = C(); c.a = @@; subject = c.f",
    "beside a tally": """
        state = {"calls": 0, "a": @@}
        def subject(x):
            state["calls"] += 1
            return state["a"] * x
    """,
    "partly overwritten": """
        point = np.array([0.0, @@])
        def subject(x):
            point[0] = x
            return point.sum()
    """,
    "built up before the run": """
        class C:
            def __init__(self): self.terms = []
            def add(self, term): self.terms.append(term)
            def __call__(self, x): return sum(self.terms) * x
        subject = C(); subject.add(@@)
    """,
    "np.add's module": "A = @@\ndef subject(x): return np.add(A, x)",
    "number updated in place": "a = @@\ndef subject(x):\n global a\n a *= 0.9\n return a * x",
    "list appended to": "seen = [@@]\ndef subject(x):\n seen.append(x)\n return sum(seen)",
    "counter": "import itertools\nn = itertools.count(@@)\ndef subject(x): return next(n)",
    "order of a dict": "subject = dict.fromkeys([@@, 5 - @@])",
    "text in memory": "import io\nsubject = io.StringIO('@@')",
    "comparison": "class C:\n def __lt__(self, other): return @@\nsubject = C()",
    "read in a class body": "A = @@\ndef subject():\n class C: a = A\n return C",
    "seed": "rng = np.random.default_rng(@@)\ndef subject(x): return rng.random()",
}


@pytest.mark.parametrize("source", CHANGES.values(), ids=CHANGES)
def test_description_changes_with_what_is_computed_and_nothing_else(source):
    two, three = (textwrap.dedent(source).replace("@@", digit) for digit in "23")
    moved = "\n\n# A comment.\n" + two.replace("\n", "  # More.\n\n")
    description = describe(define(two))
    assert description != describe(define(three))
    assert description == describe(define(moved, name="__main__"))
    assert description == json.loads(json.dumps(description, allow_nan=False))


def test_docstrings_and_unused_globals_do_not_count():
    plain = define("def subject(x): return x + 1")
    assert describe(plain) == describe(define("B = 1\ndef subject(x):\n 'Add.'\n return x + 1"))


def test_indentation_that_changes_the_flow_counts():
    source = "def subject(x):\n if x:\n  x = 1\n%sx += 2\n return x"
    assert describe(define(source % " ")) != describe(define(source % "  "))


@pytest.mark.parametrize(
    "source",
    [
        "def subject(x): return eval('x')",
        "stream = (v for v in [1])\ndef subject(x): return next(stream)",
        "import sqlite3\nsubject = sqlite3.connect(':memory:').execute",
        "class N: pass\nsubject = [N() for _ in range(30)]\nfor n in subject: n.to = list(subject)",
        "subject = []\nfor _ in range(9999): subject = [subject]",
    ],
)
def test_what_cannot_be_looked_into_is_noted(source):
    assert survey(define(source)).unreadable


def test_locks_streams_and_the_global_generators_are_no_part_of_a_function():
    subject = define("""
        import logging, threading
        from os import environ
        from random import random
        from sys import stderr
        from numpy.random import rand
        lock, log = threading.Lock(), logging.getLogger("a")
        def subject(x): return lock, log, environ, stderr, random(), rand()
    """)
    before = survey(subject)
    with _seeded(1):
        assert describe(subject) == before.description
    assert not before.unreadable


def test_tables_are_compared_by_content():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"a": [1.0, 2.0], "b": [3.0, 4.0], "c": ["x", "y"]})
    by_column = frame[["a"]].assign(b=[3.0, 4.0], c=["x", "y"])
    assert describe(frame, "data") == describe(by_column, "data")
    eye = scipy.sparse.eye_array(3)
    assert describe(eye.tocsr(), "data") == describe(eye.tocsc(), "data")
    others = [frame, frame[::-1], frame.assign(c=["x", "z"]), frame.rename(columns={"a": "z"})]
    others += [frame.a, frame.b, frame.index, eye, 2 * eye, scipy.sparse.eye_array(3, k=1)]
    assert len({fingerprint(describe(other, "data")) for other in others}) == len(others)


def test_every_built_in_that_can_be_stored_has_a_lasting_name():
    problems = [sk.problems.cec2010(1), sk.problems.cec2014(1, dim=10), sk.problems.hydrothermal(1)]
    presets = [getattr(sk.presets, name)() for name in sk.presets.__all__]
    resolved = [preset.resolve(dim, 9000) for preset in presets for dim in (2, 99)]
    text = json.dumps(describe([problems, presets, resolved]))
    names = {*re.findall(r'"(swarmkit\.[^"]*)"', text), *REVISIONS}
    assert len(names) > 30
    assert [name for name in names if definition_of(name) is None] == []


class Colour(enum.Enum):
    RED = 1
    BLUE = 2


def test_different_values_have_different_descriptions():
    loop = []
    loop.append(loop)
    values = [
        *(None, True, 1, 1.5, "1", b"1", 1j, 2j, np.inf, -np.inf, np.nan, [1], {1}, {1: 2}, loop),
        *({"1": 2}, range(2), range(3), slice(2), Path("a"), Path("b"), Colour.RED, Colour.BLUE),
        *(decimal.Decimal(1), decimal.Decimal(2), collections.deque([1]), collections.deque([2])),
        *(np.zeros(2), np.zeros((2, 1)), np.zeros(2, int), np.array(["a"]), np.array([None])),
        *(np.longdouble(1), np.longdouble(2), np.sin, np.cos, np.sum, abs, float, np, [].append),
        *(scipy.optimize.rosen, scipy.optimize.Bounds(0, 1), scipy.optimize.Bounds(0, 2)),
        *(scipy.interpolate.CubicSpline([0, 1], [0, top]) for top in (1, 2)),
        *(threading.Lock(), sys.stdout, attrs, dataclasses, functools.partial(abs)),
    ]
    assert len({fingerprint(describe(value)) for value in values}) == len(values)


def test_library_code_is_described_by_name_and_fields():
    assert describe(Problem(scipy.optimize.rosen, [(0, 1)], name="p")) == {
        "type": "swarmkit.problems.Problem",
        "fields": {
            "bounds": [[0.0, 1.0]],
            "function": {"name": "scipy.optimize.rosen"},
            "name": "p",
            "noisy": False,
            "on_error": "raise",
            "optimum": None,
            "vectorized": False,
            "version": None,
        },
    }


SCRIPT = """
import threading
import attrs, helpers
from swarmkit._identity.describe import describe, fingerprint
LOCK, NAMES = threading.Lock(), {"a", "b", "c", "d", abs, helpers.first}
@attrs.frozen
class Rule:
    options: dict = attrs.field(factory=lambda: dict.fromkeys(sorted({"x", "y", "z"})))
    def velocity(self, x):
        from later import second
        with LOCK:
            return x in {"p", "q", "r"} or x in NAMES or helpers.third(second(x))
print(fingerprint(describe(Rule())))
"""


def test_same_in_every_process_until_an_imported_helper_changes(tmp_path):
    def start(folder, hash_seed, command, second=2, third=3):
        folder = tmp_path / folder
        folder.mkdir()
        (folder / "script.py").write_text("\n" * hash_seed + SCRIPT)
        (folder / "helpers.py").write_text(f"def first(): pass\ndef third(x): return {third}")
        (folder / "later.py").write_text(f"def second(x): return {second}")
        environment = os.environ | {"PYTHONHASHSEED": str(hash_seed)}
        return subprocess.check_output([sys.executable, *command], cwd=folder, env=environment)

    digest = start("a", 1, ["script.py"])
    assert digest == start("b", 2, ["-c", "import script"])
    assert digest != start("c", 1, ["script.py"], second=5)
    assert digest != start("d", 1, ["script.py"], third=5)
