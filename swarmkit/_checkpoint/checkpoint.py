"""Checkpoints. One holds a run twice: exactly, and in terms that any later release can use.

The exact form is a snapshot from between two generations, and the values computed since. A resumed
run restores the snapshot and is fed those values again in place of evaluations. So a checkpoint
can be written after any point, even deep inside a local search.

The lasting form is the run's summary. A finished run's answer is read from it, and an unfinished
run carries on from it if the exact form no longer fits.
"""

import time
from pathlib import Path
from typing import Any

from swarmkit._checkpoint import contents, former_rounding, loader, snapshot
from swarmkit._checkpoint import file as checkpoint_file
from swarmkit._checkpoint.format_1 import conversion
from swarmkit._checkpoint.identity import Arguments, Identity
from swarmkit._compiler import policy
from swarmkit._engine.loop import SchedulerRun
from swarmkit._engine.summary import RunSummary
from swarmkit._evaluation.log import EvaluationLog
from swarmkit._support.warn import warn
from swarmkit.typing import Floats

#: The least seconds between two writes. With ask and tell, every answer is written at once.
INTERVAL = 1.0


class Checkpoint:
    """Resumes a run from its file if there is one, and keeps the file up to date."""

    def __init__(self, path: Path, arguments: Arguments, run: SchedulerRun) -> None:
        assert run.evaluator.replay is not None
        self._path, self._run, self._replay = path, run, run.evaluator.replay
        self._identity, self._is_ask_tell = Identity(arguments, run, path), arguments.fun is None
        #: The run's own scheduler. Stand-ins take its place until a file of format 1 is used up.
        self._scheduler = run.scheduler
        #: Functions that round as an earlier release did, until its file is used up.
        self.stand_ins: dict[Any, Any] = {}
        #: The summary in the file that the run was resumed from.
        self._loaded: RunSummary | None = None
        #: The points that the user of an earlier AskTell may be evaluating.
        self._asked: Floats | None = None
        #: If the file holds a run that has ended and stays so: the reason.
        self.ending: str | None = None
        #: Why the latest write failed, if it did.
        self.fault: OSError | None = None
        #: The time from which the next write is due.
        self._due = 0.0
        #: The evaluations that had finished at the last write.
        self._written = -1
        self._needs_snapshot = False
        if run.swarm.dim:
            snapshot.check_storable(run)
        exists = path.exists()
        if exists:
            self._load()
        checkpoint_file.remove_leftovers(path)
        self._take_snapshot()
        if not exists:
            self._write(ended=False)

    @property
    def saved_summary(self) -> RunSummary | None:
        """The file's summary, to report in place of the run's own until that has caught up."""
        return self._loaded if self.ending or self._replay.is_replaying else None

    def _load(self) -> None:
        run, budget = self._run, self._run.budget
        with policy.setting(stand_ins=self.stand_ins):
            found, how = loader.load(self._path, self._identity, run, self.stand_ins)
        self._loaded, self._asked = found.summary, found.asked if self._is_ask_tell else None
        # A log is kept even through an attempt that does not ask for one.
        budget.keep(
            found.log or (budget.log and EvaluationLog(found.summary.counted.nfev)), found.failures
        )
        if isinstance(how, loader.Ended):
            self.ending = how.message
        elif isinstance(how, loader.Exact):
            self._replay.load(how.batches, found.summary.unfinished)
        else:
            self.resume_inexactly(how.reason)

    def resume_inexactly(self, reason: str | None) -> None:
        """Stop replaying, and continue from the stored summary. Warn with `reason`, if given."""
        assert self._loaded is not None
        self.stand_ins.clear()
        self._replay.load([])
        self._replay.start_from(None)
        self._needs_snapshot, self._run.scheduler = True, self._scheduler
        self._loaded.resume_inexactly(self._run)
        if reason is not None:
            warn(
                f"{self._path} cannot be resumed exactly, since {reason}. The run carries on from "
                f"its swarm and best point after {self._run.budget.nfev} evaluations, with its "
                "components started afresh."
            )

    def ask_again(self) -> None:
        """If the run has left its stored course, first hand out the points that were out."""
        run, asked = self._run, self._asked
        if run.inherited is not None and asked is not None and len(asked):
            self._asked = None
            run.budget.allow(run.budget.limits.max_evals, 1.0)
            run.budget.evaluate(asked)
            RunSummary.of(run).resume_inexactly(run)

    def between_generations(self) -> None:
        """Take a new snapshot if the file was just written, so that few batches need replaying."""
        if self.stand_ins and self._replay.is_past_the_file:
            self.stand_ins.clear()
            self._needs_snapshot = True
            if self._run.stage is not None:
                self._run.stage.renew_code()
        if self._run.scheduler is not self._scheduler and self._replay.is_past_the_file:
            conversion.hand_over(self._run, self._scheduler)
        if self._needs_snapshot:
            self._take_snapshot()

    def _take_snapshot(self) -> None:
        run, taken = self._run, None
        must_wait = run.inherited is not None or run.scheduler is not self._scheduler
        if not must_wait:
            try:
                taken = snapshot.take(run)
                taken[0].update({former_rounding.MARK: True} if self.stand_ins else {})
            except TypeError as error:
                if self._replay.since_snapshot(None)[0] is not None:
                    warn(f"{self._path} cannot be resumed exactly from here on. {error}")
        self._replay.start_from(taken)
        self._needs_snapshot = must_wait

    def save_if_due(self) -> None:
        """Write the file if its time has come and it lacks an answer; with ask and tell, always."""
        is_due = time.monotonic() >= self._due and self._run.budget.finished != self._written
        if is_due or self._is_ask_tell:
            self._save(ended=False)

    def save_at_the_end(self, ended: bool) -> None:
        """Write the file when an attempt is over: `ended` unless an exception cut it short."""
        if self.saved_summary is None:
            self._identity.note_final_state()
            self._save(ended)

    def _save(self, ended: bool) -> None:
        """Write the file. A failure only warns."""
        began = time.monotonic()
        try:
            self._write(ended)
            self.fault = None
        except OSError as error:
            if self.fault is None:
                warn(
                    f"The checkpoint {self._path} could not be written ({error}). The run goes on, "
                    "and tries again; the file keeps what it had."
                )
            self.fault = error
        # Writing takes at most a tenth of the time, however large the swarm.
        now = time.monotonic()
        self._due = now + (max(INTERVAL, 10 * (now - began)) if INTERVAL else 0.0)
        self._needs_snapshot = True

    def _write(self, ended: bool) -> None:
        budget = self._run.budget
        header, arrays = contents.to_header(self._run, self._is_ask_tell)
        header |= {"identity": self._identity.to_json(), "ended": ended, "message": budget.stop}
        checkpoint_file.write(self._path, header, arrays)
        self._written = budget.finished
