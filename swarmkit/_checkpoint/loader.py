"""Reads a checkpoint, and decides how its run goes on."""

from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from swarmkit._checkpoint import contents as file_contents
from swarmkit._checkpoint import file as checkpoint_file
from swarmkit._checkpoint import former_rounding, snapshot
from swarmkit._checkpoint.contents import Contents
from swarmkit._checkpoint.format_1 import conversion, examination
from swarmkit._checkpoint.identity import Identity
from swarmkit._engine.loop import SchedulerRun
from swarmkit._engine.summary import RunSummary
from swarmkit._evaluation.replay import StoredBatch
from swarmkit._support.warn import warn


class Ended(NamedTuple):
    """The stored run has reached one of the present limits, and stays stopped."""

    message: str


class Exact(NamedTuple):
    """The run has been put in the snapshot's state, and is to be fed the batches since."""

    batches: list[StoredBatch]


class Inexact(NamedTuple):
    """The run goes on from the stored summary. Without a `reason`, that is what the user asked."""

    reason: str | None


def load(
    path: Path, identity: Identity, run: SchedulerRun, stand_ins: dict[Any, Any]
) -> tuple[Contents, Ended | Exact | Inexact]:
    """What a file holds, and how `run` goes on from it. A file of another problem is refused.

    If the file needs the former rounding, the functions for that are added to `stand_ins`.
    """
    header, arrays = checkpoint_file.read(path)
    with checkpoint_file.making_sense_of(path):
        stored, batches = header["identity"], file_contents.read_batches(header, arrays)
        if former_rounding.is_needed(header):
            stand_ins |= former_rounding.STAND_INS
        change, is_format_1 = identity.change_of_scheduler(stored), header["version"] == 1
        holds = "" if is_format_1 else _holding(file_contents.read_summary(header, arrays))
        differing = identity.differences(stored, has_values=bool(holds))
        if not differing and is_format_1:
            contents = examination.examine(header, arrays, batches, run, change is None)
    if differing:
        _refuse(path, differing, holds)
    if not is_format_1:
        contents = file_contents.read(header, arrays, run)
    summary = contents.summary
    for doubt in identity.possible_changes(stored) if summary.progress.nfev else ():
        warn(
            f"{path} may be the checkpoint of another problem: {doubt}. Its values are used all "
            "the same. If they no longer hold, choose another path."
        )
    identity.continue_from(stored)
    if identity.has_more_budget(stored) and not contents.has_losses:
        return contents, Inexact(None)
    if (message := _ending(header, summary, identity, run)) is not None:
        if change is not None and identity.is_another_choice(stored):
            _refuse(path, [f"scheduler ({change})"], _holding(summary))
        if change is not None:
            warn(f"{path} holds the answer of a run under another scheduler: {change}.")
        return contents, Ended(message)
    if contents.has_losses:
        return contents, Inexact(contents.obstacle)
    if change is not None:
        return contents, Inexact(f"the scheduler has changed ({change})")
    if summary.is_concluded:
        return contents, Inexact(None)
    if (option := identity.change_of_options(stored)) is not None:
        return contents, Inexact(f"{option} has changed")
    obstacle = contents.obstacle or _restore(header, arrays, run)
    return contents, Exact(batches) if obstacle is None else Inexact(obstacle)


def _holding(summary: RunSummary) -> str:
    assert summary.history is not None
    value, nfev = summary.history.best[-1], summary.history.nfev[-1]
    if nfev and summary.counted.best.archive is not None:
        return f", with the front of {nfev} evaluations"
    return f", with a best value of {value:g} in {nfev} evaluations" if nfev else ""


def _refuse(path: Path, differing: list[str], holds: str) -> NoReturn:
    raise ValueError(
        f"{path} is the checkpoint of another run: it differs in {', '.join(differing)}. It was "
        f"left as it is{holds}: pass the same arguments, or choose another path."
    )


def _ending(
    header: dict[str, Any], summary: RunSummary, identity: Identity, run: SchedulerRun
) -> str | None:
    """The message for a stored run that has ended, unless the present limits let it go on."""
    is_spent = summary.counted.nfev >= run.budget.limits.max_evals
    if not header.get("ended", is_spent):
        return None
    if not run.swarm.noisy:
        run.restore_progress(summary.counted, summary.stalled)
        return run.reason_to_stop() if run.swarm.dim else "The bounds fix every variable."
    if is_spent:
        return f"Spent the budget of {run.budget.limits.max_evals} evaluations."
    if summary.is_concluded and identity.has_same_stops(header["identity"]):
        return str(header.get("message", "The stored run has ended."))
    return None


def _restore(header: dict[str, Any], arrays: list[Any], run: SchedulerRun) -> str | None:
    """Put the run in the state of the file's snapshot, or say why that cannot be done."""
    if header["version"] > 1 and not snapshot.can_restore(header["snapshot"], header["layout"]):
        return "it has no snapshot that this release can restore"
    try:
        if header["version"] == 1:
            conversion.restore(run, header["snapshot"], arrays)
        else:
            snapshot.restore(run, header["snapshot"], arrays, header["layout"])
    except Exception as error:
        return f"its components' state cannot be restored ({error})"
    return None
