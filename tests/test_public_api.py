"""A built-in component uses only what a user's can."""

import ast
import re
from pathlib import Path

import pytest

import swarmkit as sk

PACKAGE = Path(sk.__file__).parent
FOLDERS = "rules", "selectors", "topologies", "local_search", "survival", "numerics"
#: These hold the abstract classes and their contexts, which are the public API itself.
INTERFACES = "base.py", "particle.py"
FILES = [
    *(
        file
        for name in FOLDERS
        for file in (PACKAGE / name).rglob("*.py")
        if file.name not in INTERFACES
    ),
    *(PACKAGE / f"{name}.py" for name in ("boundaries", "starts", "conditions")),
]


def private_uses(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for name in (f"{getattr(node, 'module', '')}.{alias.name}" for alias in node.names):
                if "._" in name or "numba" in name:
                    yield name
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
            yield from re.findall(r"^_.*(?<!__)$", node.attr)


def test_private_uses_are_found():
    source = "import numba\nfrom swarmkit._engine import loop\nself._own(move.swarm._block)"
    assert len(list(private_uses(source))) == 3


@pytest.mark.parametrize("file", FILES, ids=lambda file: str(file.relative_to(PACKAGE)))
def test_no_private_import_or_attribute(file):
    assert not list(private_uses(file.read_text("utf-8")))


@pytest.mark.parametrize(
    "file", ["rules/comprehensive", "selectors/rate_of_change", "topologies/nearest"]
)
def test_a_copy_of_a_built_ins_file_gives_the_same_run(lab, file):
    namespace = {"__name__": "__main__"}
    exec((PACKAGE / f"{file}.py").read_text("utf-8"), namespace)
    folder = getattr(sk, file.partition("/")[0])
    (name,) = set(folder.__all__) & namespace.keys()

    def run(kind):
        rules = sk.rules.Inertia(), kind() if folder is sk.rules else sk.rules.FullyInformed()
        parts = {sk.selectors: {"selector": kind()}, sk.topologies: {"topology": kind()}}
        return lab.run(lab.scheduler(*rules, **parts.get(folder, {}))).points

    assert (run(namespace[name]) == run(getattr(folder, name))).all()
