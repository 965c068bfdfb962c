"""A child process for solvers, which overrun their time limits and ignore Ctrl-C.

The child reports each schedule and bound as it finds them, so killing it loses nothing.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import psutil

from duetime.core.budget import Budget
from duetime.core.errors import InputError

# How long a solver may take to hand over what it has, once it is asked to stop.
_GRACE = 1.0
_BOOT = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from duetime.models.solvers.worker import serve; serve()"
)


@dataclass
class Link:
    """What a task in the child knows of its parent."""

    report: Callable[[str, Any], None]
    folder: Path
    deadline: float
    stop: threading.Event = field(default_factory=threading.Event)

    @property
    def seconds(self) -> float:
        """The solver's time limit. Even a late solver gets a moment, to take in its warm start."""
        return min(1e7, max(0.05, self.deadline - time.time()))


class Worker:
    """Runs tasks, one at a time, in one child process that ends with the `with` block."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._running = False

    def __enter__(self) -> "Worker":
        self._folder = tempfile.TemporaryDirectory(prefix="duetime-", ignore_cleanup_errors=True)
        self._log = Path(self._folder.name, "worker.log")
        return self

    def __exit__(self, *_: object) -> None:
        self._end_child()
        self._folder.cleanup()

    def _start_child(self) -> None:
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        with self._log.open("wb") as log:
            # In its own session, the child does not get the terminal's Ctrl-C; the parent decides.
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-c", _BOOT],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                start_new_session=True,
                env=os.environ | {"TMPDIR": self._folder.name, "OPENBLAS_NUM_THREADS": "1"},
            )
        self._reader = threading.Thread(
            target=_relay, args=(self._child.stdout, self._messages.put), daemon=True
        )
        self._reader.start()
        self._running = True
        self._send(sys.path)

    def _end_child(self) -> None:
        if not self._running:
            return
        self._running = False
        with contextlib.suppress(psutil.Error):
            _kill_descendants(psutil.Process(self._child.pid))
        self._child.kill()
        self._child.wait()
        self._reader.join()
        for pipe in (self._child.stdin, self._child.stdout):
            with contextlib.suppress(OSError):
                pipe.close()  # type: ignore[union-attr]

    def call(
        self,
        task: str,
        arguments: tuple[Any, ...],
        listen: Callable[[str, Any], None],
        seconds: float | None = None,
        cancel: Callable[[], bool] = bool,
    ) -> bool:
        """Run `module:function(link, *arguments)` for at most `seconds`, and pass on what it reports.

        `cancel` ends it at once. Return whether it finished. If not, its process is killed,
        and the next call starts a new one.
        """
        if not self._running:
            self._start_child()
        seconds = self._budget.remaining if seconds is None else min(seconds, self._budget.remaining)
        self._send((task, arguments, self._folder.name, time.time() + min(seconds, 1e9)))
        give_up, asked = time.monotonic() + 1.03 * seconds + _GRACE, False
        while time.monotonic() < give_up and not cancel():
            if self._budget.stopped and not asked:
                self._send("stop")
                give_up, asked = min(give_up, time.monotonic() + _GRACE), True
            try:
                message = self._messages.get(timeout=0.02)
            except queue.Empty:
                continue
            if message is None:
                last_words = self._log.read_text(errors="replace").strip().rpartition("\n")[2]
                listen(
                    "note", f"the worker process ended with code {self._child.wait()} {last_words}".strip()
                )
                break
            if message[0] == "refused":
                raise InputError(message[1])
            if message[0] == "done":
                return True
            listen(*message)
        self._end_child()
        return False

    def _send(self, message: object) -> None:
        assert self._child.stdin is not None
        with contextlib.suppress(BrokenPipeError):  # `call` finds out that the child has died
            pickle.dump(message, self._child.stdin)
            self._child.stdin.flush()


def _kill_descendants(process: psutil.Process) -> None:
    for descendant in process.children(recursive=True):
        with contextlib.suppress(psutil.Error):
            descendant.kill()
            descendant.wait(0.2)


def _relay(pipe: IO[bytes], deliver: Callable[[Any], None]) -> None:
    """Deliver each message from the pipe, and None when it closes."""
    with contextlib.suppress(EOFError, pickle.UnpicklingError, OSError):
        while True:
            deliver(pickle.load(pipe))
    deliver(None)


def serve() -> None:
    """The child's main loop."""
    from pkgutil import resolve_name

    # A parent started in the background ignores SIGINT, and CBC would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    outbox, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # whatever a solver prints goes to the log
    tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
    stop = threading.Event()

    def report(kind: str, value: Any) -> None:
        with lock:
            pickle.dump((kind, value), outbox)
            outbox.flush()

    def deliver(message: Any) -> None:
        if message is None:  # the parent is gone
            _kill_descendants(psutil.Process())
            os._exit(1)
        if message == "stop":
            stop.set()
        else:
            tasks.put(message)

    threading.Thread(target=_relay, args=(sys.stdin.buffer, deliver), daemon=True).start()
    while True:
        task, arguments, folder, deadline = tasks.get()
        try:
            resolve_name(task)(Link(report, Path(folder), deadline, stop), *arguments)
        except InputError as error:
            report("refused", str(error))
        except Exception:
            sys.excepthook(*sys.exc_info())
            sys.stderr.flush()
            os._exit(1)  # a normal exit would wait for the thread that reads standard input
        report("done", None)
