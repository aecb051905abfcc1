import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

from swarmkit._identity.built_ins import REVISIONS

pins = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("pins.py"))))
PINNED = pins.load()


@pytest.mark.parametrize("name", pins.RUNS)
def test_no_run_changes_without_a_new_revision(name):
    is_current = PINNED.get(f"{name}.revision") == pins.revision_of(name)
    assert is_current, f"{name} is new or revised. Run `python tests/revisions/pins.py`."
    departure = pins.first_departure(name, PINNED)
    assert departure is None, (
        f"{name} takes another course from evaluation {departure} on. "
        + pins.ADVICE.format(name=name)
    )


def test_a_changed_constant_cannot_be_pinned_until_its_revision_rises(monkeypatch):
    monkeypatch.setattr("swarmkit.local_search.surrogate._TRUSTED", 0.7)
    with pytest.raises(SystemExit, match=r"auto has changed.*raise its entry in REVISIONS"):
        pins.renewed(PINNED)
    monkeypatch.setitem(REVISIONS, "swarmkit.local_search.Surrogate", 99)
    renewed = pins.renewed(PINNED)
    changed = {
        name for name in pins.RUNS if renewed[f"{name}.points"] is not PINNED[f"{name}.points"]
    }
    assert changed == {"auto", "Surrogate"}
