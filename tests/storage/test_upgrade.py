"""Changes to swarmkit that leave its algorithms alone orphan no stored file."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import swarmkit as sk

STORED = Path(__file__).parents[1] / "stored"
SCRIPT = """
import sys, warnings
import attrs, swarmkit as sk
warnings.simplefilter("error", RuntimeWarning)

@attrs.frozen(kw_only=True)
class Homing(sk.VelocityRule):
    pull: float = 0.5
    def velocity(self, move):
        return self.pull * (move.leader_position - move.position)

def bowl(x):
    return x @ x

own = sk.Scheduler(stages=sk.Stage(groups=sk.Group(rules=[Homing(), Homing(pull=1.5)])))
arms = {"auto": sk.presets.auto(), "pso": sk.presets.pso(), "own": own}
problems = [sk.problems.cec2014(9, dim=10), sk.problems.Problem(bowl, [(-5, 5)] * 2, name="bowl")]
study = sk.study.Study(arms=arms, problems=problems, seeds=[1], max_evals=500, path="new.sqlite")
upgraded = sys.argv[1] == "after"
if not upgraded:
    study.run(jobs=1)
print(study.results().errors.tolist())
unchanged = {"lshade": sk.presets.lshade(), "pso": arms["pso"]}
old = attrs.evolve(study, arms=unchanged, path="old.sqlite")
print(old.results().errors[0].tolist())
for name, arm in arms.items():
    settings = {"fun": bowl, "bounds": [(-5, 5)] * 2, "scheduler": arm, "max_evals": 900, "rng": 1}
    if not upgraded:
        sk.minimize(**settings, checkpoint=name, callback=lambda x, convergence: convergence > 0.4)
    print(sk.minimize(**settings, checkpoint=name if upgraded else None).fun)
print(sk.__file__)
"""


def replace(package, pattern, new, files="*.py"):
    changed = 0
    for file in package.rglob(files):
        text, count = re.subn(pattern, new, file.read_text("utf-8"), flags=re.MULTILINE)
        file.write_text(text, "utf-8")
        changed += count
    assert changed, pattern


def change_harmlessly(package):
    for cls in ("VelocityRule", "Inertia", "CMAES", "Scheduler", "Group", "Problem", "Cec2014"):
        field = f"    new_in_{cls}: float = attrs.field(default=1.0, kw_only=True)"
        replace(package, rf'^(class {cls}\b.*:\n    r?"""(?s:.*?)"""\n)', rf"\1{field}\n")
    for name in (
        "pso_size",
        "auto_size",
        "lshade_size",
        "Cec2014",
        "_CmaState",
        "_EigenState",
    ):
        replace(package, rf"(?<![.\w]){name}\b", f"{name}_renamed")
    for old, new in [("rules.inertia", "rules._pull"), ("conditions", "_endings")]:
        file = package / f"{old.replace('.', '/')}.py"
        file.rename(package / f"{new.replace('.', '/')}.py")
        replace(package, rf"from swarmkit\.{old} import", f"from swarmkit.{new} import")
    replace(package, r'^__version__ = ".*"', '__version__ = "9.9"')


def test_stored_files_are_recognised_by_a_changed_copy_of_the_package(tmp_path):
    def run(moment, **environment):
        command = [sys.executable, "script.py", moment]
        output = subprocess.check_output(command, cwd=tmp_path, env=os.environ | environment)
        return output.decode().splitlines()

    (tmp_path / "script.py").write_text(SCRIPT)
    shutil.copy(STORED / "presets-format-1.sqlite", tmp_path / "old.sqlite")
    *before, _ = run("before")
    assert "nan" not in "".join(before)
    copy = tmp_path / "site" / "swarmkit"
    shutil.copytree(Path(sk.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    change_harmlessly(copy)
    *after, location = run("after", PYTHONPATH=str(copy.parent))
    assert Path(location).parent == copy
    assert after == before
