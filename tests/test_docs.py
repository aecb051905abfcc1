"""The README and the manual say what the code does."""

import importlib
import re
import sys
import types
from pathlib import Path

import attrs
import pytest

import swarmkit as sk

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda page: page.name
)
def test_a_pages_snippets_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    text = page.read_text("utf-8")
    for block in BLOCK.finditer(text):
        padding = "\n" * text.count("\n", 0, block.start(1))  # Tracebacks give the page's lines.
        exec(compile(padding + block[1], str(page), "exec"), vars(script))
    assert script.sk is sk


def test_the_reference_lists_every_public_name():
    reference = "".join(page.read_text("utf-8") for page in (ROOT / "docs/api").glob("*.rst"))
    listed = set(re.findall(r"^\.\. auto\w+:: swarmkit\.(\w+)", reference, re.MULTILINE))
    assert listed == set(sk.__all__) - {"__version__"}
    for name in listed:
        if isinstance(module := getattr(sk, name), types.ModuleType):
            assert all(getattr(module, member).__doc__ for member in module.__all__)


@pytest.mark.parametrize("package", ["rules", "selectors", "topologies", "local_search"])
def test_each_component_explains_itself(package):
    module = importlib.import_module(f"swarmkit.{package}")
    for name in module.__all__:
        component = getattr(module, name)
        assert ".. math::" in component.__doc__, name
        assert ">>>" in component.__doc__, name
        assert "References" in component.__doc__ or name in ("Fixed", "Uniform", "Portfolio"), name
        for field in attrs.fields(component):
            assert field.inherited or field.name in component.__doc__, (name, field.name)
