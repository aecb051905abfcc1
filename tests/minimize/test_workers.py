import gc
import multiprocessing
import os
import signal
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import swarmkit as sk

BOX = [(-5, 5)] * 3


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        yield executor


def test_a_pool_takes_closures_and_gives_the_serial_result(preset, pool, bowl, assert_same):
    settings = {"scheduler": preset(), "max_evals": 300, "rng": 0}
    assert_same(
        sk.minimize(lambda x, power: bowl(x) * power, BOX, (2,), workers=pool.map, **settings),
        sk.minimize(lambda x: bowl(x) * 2, BOX, vectorized="rows", **settings),
    )


def test_threads_take_what_cannot_be_pickled(bowl, assert_same):
    lock = threading.Lock()

    def objective(x):
        with lock:
            return bowl(x)

    with ThreadPoolExecutor(2) as threads:
        result = sk.minimize(objective, BOX, workers=threads.map, max_evals=200, rng=0)
    assert_same(result, sk.minimize(bowl, BOX, max_evals=200, rng=0))
    with pytest.raises(TypeError, match="cannot be sent to worker"):
        sk.minimize(objective, BOX, workers=2)


def test_a_map_that_drops_results(bowl):
    with pytest.raises(ValueError, match="one result for each"):
        sk.minimize(bowl, BOX, workers=lambda f, points: map(f, points[1:]))


@pytest.fixture
def note_process(tmp_path):
    """A function for workers to call. Afterwards none of them may be alive."""
    yield lambda: (tmp_path / str(os.getpid())).touch()
    workers = {int(path.name) for path in tmp_path.iterdir()}
    assert workers
    assert os.getpid() not in workers
    assert not workers & {child.pid for child in multiprocessing.active_children()}


def test_own_processes_give_the_serial_result(bowl, note_process, assert_same):
    result = sk.minimize(lambda x: note_process() or bowl(x), BOX, workers=2, max_evals=300, rng=0)
    assert_same(result, sk.minimize(bowl, BOX, max_evals=300, rng=0))


def test_an_exception_comes_back_whole(note_process):
    class SolverError(Exception):
        def __init__(self, code, hint):
            super().__init__(f"code {code}")
            self.hint = hint

    def objective(x):
        note_process()
        raise SolverError(7, "refine the mesh")

    with pytest.raises(SolverError, match=r"^code 7$") as caught:
        sk.minimize(objective, BOX, workers=2)
    assert caught.value.hint == "refine the mesh"
    assert "in objective" in str(caught.value.__cause__)


def test_a_dead_worker_raises(note_process):
    with pytest.raises(RuntimeError, match="terminated"):
        sk.minimize(lambda x: note_process() or os._exit(1), BOX, workers=2)


def test_workers_end_when_their_parent_is_killed():
    script = """
import os, signal
import swarmkit as sk
die = lambda x: os.kill(os.getpid(), signal.SIGKILL)
sk.minimize(sum, [(0, 1)], scheduler=sk.presets.pso(4), workers=2, callback=die)
"""
    # The workers inherit the pipes, so this returns only once they are gone.
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert done.returncode == -signal.SIGKILL


def test_ctrl_c_closes_the_workers(bowl, note_process):
    def interrupt(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sk.minimize(lambda x: note_process() or bowl(x), BOX, workers=2, callback=interrupt)


@pytest.fixture
def printed(tmp_path):
    """What a script prints, run beside the given modules. It must print nothing else."""

    def run(script, **modules):
        prelude = f"import numpy as np, swarmkit as sk\nBOX = {BOX}\n"
        for name, source in {"script": prelude + textwrap.dedent(script), **modules}.items():
            file = tmp_path / f"{name.replace('__', '/')}.py"
            file.parent.mkdir(exist_ok=True)
            file.write_text(textwrap.dedent(source))
        command = [sys.executable, "-B", "script.py"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=200)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.splitlines()

    return run


PLANT = """
    import functools, threading
    FLOOR, LOCK, scratch = 0.0, threading.Lock(), None
    def loss(x):
        with LOCK:
            return FLOOR
    @functools.cache
    def cached():
        return FLOOR
    def late(x):
        import plant
        return plant.FLOOR
    def from_scratch():
        return scratch
    class Model:
        floor = 0.0
        def loss(self, x):
            return self.floor
"""


def test_modules_that_were_set_up_at_run_time_reach_workers(printed):
    script = """
        import pathlib, sys
        sys.path.append("site-packages")
        import installed, plant
        plant.FLOOR = plant.Model.floor = installed.FLOOR = 100.0
        def through_a_global(x):
            plant.scratch = 100.0
            return plant.from_scratch()
        functions = [plant.loss, plant.late, lambda x: plant.cached(), plant.Model().loss]
        functions += [through_a_global, installed.loss, lambda x: __import__("plant").FLOOR]
        problems = [sk.problems.Problem(f, BOX, name=str(i)) for i, f in enumerate(functions)]
        arms = {"a": lambda fun, *_: fun([0, 0, 0])}
        study = sk.study.Study(arms=arms, problems=problems, seeds=[0], max_evals=1, path="s")
        print(*study.run(jobs=2).errors.ravel())
        pathlib.Path("plant.py").write_text(pathlib.Path("plant.py").read_text() + "FLOOR = 7")
        print(sk.minimize(plant.loss, BOX, max_evals=1, workers=2).fun)
    """
    modules = {"plant": PLANT, "site-packages__installed": PLANT}
    assert printed(script, **modules) == [" ".join(["100.0"] * 7), "100.0"]


def test_an_exception_of_a_copied_module_leaves_the_original_alone(printed):
    plant = """
        FLOOR = 0.0
        class PlantError(Exception):
            def floor(self):
                return FLOOR
        def loss(x):
            raise PlantError
    """
    script = """
        import plant
        plant.FLOOR = 1.0
        try:
            sk.minimize(plant.loss, BOX, workers=2)
        except plant.PlantError as error:
            plant.FLOOR = 2.0
            print(error.floor())
    """
    assert printed(script, plant=plant) == ["2.0"]


def test_a_handle_is_made_anew_by_import_or_else_refused(printed):
    plant = """
        import sqlite3
        class Engine:
            def __init__(self):
                self.db, self.floor = sqlite3.connect(":memory:"), 1.0
        ENGINE = Engine()
        def loss(x):
            return ENGINE.db.execute("SELECT ?", [ENGINE.floor]).fetchone()[0]
    """
    script = """
        import plant
        print(sk.minimize(plant.loss, BOX, max_evals=1, workers=2).fun)
        plant.ENGINE.floor = 2.0
        try:
            sk.minimize(plant.loss, BOX, max_evals=1, workers=2)
        except RuntimeError as error:
            print(error)
    """
    value, message = printed(script, plant=plant)
    assert value == "1.0"
    assert "plant.ENGINE cannot be pickled" in message
    assert "workers=1" in message


def test_a_module_that_minimises_as_it_is_imported_is_not_run_again(printed):
    plant = """
        import swarmkit as sk
        print("imported")
        def loss(x):
            return 3.0
        print(sk.minimize(loss, [(0, 1)], max_evals=1, workers=2).fun)
    """
    assert printed("import plant", plant=plant) == ["imported", "3.0"]


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_users_pool(printed):
    script = """
        import multiprocessing
        FLOOR = 0.0
        def load():
            global FLOOR
            FLOOR = 100.0
        def loss(x, more):
            return FLOOR + more
        class OddError(Exception):
            def __init__(self, a, b):
                super().__init__(a + b)
        def odd(x):
            raise OddError(1, 2)
        def solve():
            try:
                sk.minimize(sum, BOX, workers=2)
            except RuntimeError as error:
                return str(error)
        with multiprocessing.get_context("fork").Pool(2, initializer=load) as pool:
            def defined_later(x):
                return 5.0
            print(sk.minimize(loss, BOX, (1,), max_evals=20, workers=pool.map).fun)
            print(sk.minimize(defined_later, BOX, max_evals=20, workers=pool.map).fun)
            try:
                sk.minimize(odd, BOX, workers=pool.map)
            except OddError as error:
                print(error)
            print(pool.apply(solve))
    """
    *values, message = printed(script)
    assert values == ["101.0", "5.0", "3"]
    assert "daemonic" in message
    assert "workers=1" in message


def test_a_map_may_read_the_values_or_ignore_the_function(bowl, assert_same):
    def reading(function, points):
        return np.array([function(x) for x in points], dtype=float)

    for users_map in (reading, lambda function, points: map(bowl, points)):
        result = sk.minimize(bowl, BOX, workers=users_map, max_evals=100, rng=0)
        assert_same(result, sk.minimize(bowl, BOX, max_evals=100, rng=0))


def test_a_generator_in_the_objective_advances_in_a_pool(pool):
    noise, values = np.random.default_rng(0), []

    def recording(function, points):
        batch = list(pool.map(function, points))
        values.extend(batch)
        return batch

    sk.minimize(lambda x: noise.random(), BOX, workers=recording, max_evals=100)
    assert len(set(values)) >= 50


def test_workers_share_the_cores_among_their_blas_threads():
    threadpoolctl, joblib = pytest.importorskip("threadpoolctl"), pytest.importorskip("joblib")

    def threads(x):
        return max(each["num_threads"] for each in threadpoolctl.threadpool_info())

    assert sk.minimize(threads, BOX, workers=2, max_evals=1).fun <= max(joblib.cpu_count() // 2, 1)


@pytest.mark.skipif(os.name != "posix", reason="counts file descriptors")
def test_an_objective_that_raises_leaks_nothing(capfd):
    process, kept = pytest.importorskip("psutil").Process(), []

    def resources_after_a_failure():
        with pytest.raises(ZeroDivisionError) as caught:
            sk.minimize(lambda x: 1 // 0, BOX, workers=2)
        kept.append(caught)
        gc.collect()
        return process.num_fds(), threading.active_count(), len(process.children())

    first, second = resources_after_a_failure(), resources_after_a_failure()
    assert np.less_equal(second, first).all()
    assert capfd.readouterr() == ("", "")


def test_no_worker_outlives_a_kill_during_start_up():
    script = """
import os, signal, time
import swarmkit as sk
send = sk._parallel.pool._Worker.send
def die_once_a_job_is_sent(worker, message):
    send(worker, message)
    if worker.has_payload:
        os.kill(os.getpid(), signal.SIGKILL)
sk._parallel.pool._Worker.send = die_once_a_job_is_sent
sk.minimize(lambda x: time.sleep(600), [(0, 1)], workers=2)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert done.returncode == -signal.SIGKILL
