"""The README and the manual say what the code does."""

import importlib
import inspect
import re
import subprocess
import sys
import types
from pathlib import Path

import attrs
import pytest

import swarmkit as sk

ROOT = Path(__file__).parents[1]


def test_the_readmes_examples_print_what_it_says_and_its_rule_is_sound(capsys):
    text = (ROOT / "README.md").read_text("utf-8")
    first, second = re.findall(r"^```python\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)
    exec(first, {})
    assert capsys.readouterr().out == first.rpartition("  # ")[2]
    exec(second, namespace := {"__name__": "__main__"})
    sk.testing.check_component(namespace["TowardsCentre"]())
    assert "no TowardsCentre" in sk.study.ablations(namespace["scheduler"])


def test_the_build_shows_a_snippets_output_and_figure_and_fails_with_its_assert(tmp_path):
    pytest.importorskip("myst_parser")
    extensions = str(ROOT / "docs/extensions")
    (tmp_path / "conf.py").write_text(
        f"import sys; sys.path.append({extensions!r}); extensions = ['myst_parser', 'snippets']"
    )
    blocks = "import pylab; pylab.plot([]); print(6 * 7)\nassert 'hidden'", "assert 6 * 7 == 41"
    (tmp_path / "index.md").write_text("# A\n" + "".join(f"```python\n{b}\n```\n" for b in blocks))
    command = sys.executable, "-m", "sphinx", "-Wq", tmp_path, tmp_path / "out"
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode
    assert 'index.md", line 7' in done.stderr
    page = (tmp_path / "out/index.html").read_text("utf-8")
    assert ("42\n</pre>" in page, "index-1-1.svg" in page, "&#39;hidden" in page) == (
        True,
        True,
        False,
    )


def test_the_citation_has_this_version():
    assert f"\nversion: {sk.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_reference_lists_every_public_name():
    reference = "".join(page.read_text("utf-8") for page in (ROOT / "docs/api").glob("*.rst"))
    listed = set(re.findall(r"^\.\. auto\w+:: swarmkit\.(\w+)", reference, re.MULTILINE))
    assert listed == set(sk.__all__) - {"__version__"} | {"sklearn"}
    importlib.import_module("swarmkit.sklearn")
    for name in listed:
        if isinstance(module := getattr(sk, name), types.ModuleType):
            assert all(getattr(module, member).__doc__ for member in module.__all__)


@pytest.mark.parametrize(
    "package", ["rules", "selectors", "topologies", "local_search", "survival"]
)
def test_each_component_explains_itself(package):
    module = importlib.import_module(f"swarmkit.{package}")
    for name in module.__all__:
        component = getattr(module, name)
        assert ".. math::" in component.__doc__, name
        assert ">>>" in component.__doc__, name
        assert "References" in component.__doc__ or name in ("Fixed", "Uniform", "Portfolio"), name
        for field in attrs.fields(component):
            assert field.inherited or field.name in component.__doc__, (name, field.name)


def test_each_numeric_setting_gives_its_usual_range_and_what_more_does():
    modules = sk.rules, sk.selectors, sk.topologies, sk.local_search, sk.survival, sk.boundaries
    checked = 0
    for kind in (getattr(module, name) for module in modules for name in module.__all__):
        entries = dict(re.findall(r"^ *(\w+)\n((?: {8}.*\n)+)", inspect.getsource(kind), re.M))
        for field in attrs.fields(kind) if attrs.has(kind) else ():
            if not field.inherited and type(field.default) in (int, float, sk.Linear):
                text = " ".join(entries[field.name].lower().split())
                assert re.search(r"(usually|up to) .*\bmore\b", text), (kind, field.name)
                checked += 1
    assert checked > 70
