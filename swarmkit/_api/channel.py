"""Lets a run wait for the user's values, in a thread that pauses at each batch.

A local search, like SciPy's methods inside it, calls the objective and waits. A thread lets it wait
for `tell`. Only one of the two threads is ever at work.
"""

import contextvars
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

import attrs

from swarmkit._evaluation.answers import AnswerForm
from swarmkit._evaluation.batch import Batch
from swarmkit._evaluation.call import Call
from swarmkit._evaluation.limits import Clock
from swarmkit._evaluation.objective import Objective
from swarmkit._evaluation.space import Space
from swarmkit.typing import Ints


class _Abandoned(BaseException):
    """Raised in a run's thread to end it, once its AskTell is gone."""


class Channel(Call):
    """The call layer of AskTell. The run's thread makes requests, which the caller's serves."""

    def __init__(self) -> None:
        super().__init__()
        self._thread: threading.Thread | None = None
        #: The request that is being served: a batch to hand out, or a function to call. At the end
        #: of the run it is None, or the exception that ended the run.
        self._request: Any = None
        #: Whether the run's thread is at work, so that there is no request.
        self._is_running = False
        self._has_paused = threading.Event()
        #: The result of each request, and the exception to raise in its place.
        self._replies: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()

    def start(self, run: Callable[[], object]) -> None:
        """Begin the run. It sees the caller's context, such as NumPy's error state."""

        def work() -> None:
            try:
                run()
            except BaseException as error:
                self._post(error)
            else:
                self._post(None)

        self._is_running = True
        context = contextvars.copy_context()
        self._thread = threading.Thread(target=context.run, args=(work,), daemon=True)
        self._thread.start()

    def abandon(self) -> None:
        """End the run's thread."""
        self._replies.put((None, _Abandoned()))

    def answer(self, batch: Batch, rows: Ints) -> None:
        self.notify()
        self._wait_for(batch)

    def in_callers_thread(self, function: Callable[[], Any]) -> Any:
        """Have the caller's thread call a function."""
        is_own = threading.current_thread() is self._thread
        return self._wait_for(function) if is_own else function()

    def _post(self, request: Any) -> None:
        self._request, self._is_running = request, False
        self._has_paused.set()

    def _wait_for(self, request: Any) -> Any:
        self._post(request)
        result, error = self._replies.get()
        if error is not None:
            raise error
        return result

    def open_batch(self) -> Batch | None:
        """Let the run go on until it needs values or has ended. Ctrl-C may break this off."""
        while True:
            while self._is_running:
                self._has_paused.wait()
                self._has_paused.clear()
            request = self._request
            reply: tuple[Any, Exception | None] = None, None
            if isinstance(request, BaseException):
                raise request
            if request is None or (isinstance(request, Batch) and len(request.waiting())):
                return request
            if callable(request):
                try:
                    reply = request(), None
                except Exception as error:
                    reply = None, error
            self._is_running = True
            self._replies.put(reply)


@attrs.frozen
class ToldValues(Objective):
    """The objective of AskTell, which has no function."""

    function: Any = None
    channel: Channel = attrs.field(factory=Channel)

    def call_layer(self, space: Space, form: AnswerForm, clock: Clock, is_recorded: bool) -> Call:
        return self.channel

    def in_callers_thread(self, function: Callable[[], Any]) -> Any:
        return self.channel.in_callers_thread(function)
