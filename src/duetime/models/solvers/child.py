"""The worker process's side: it runs one task after another, and reports to its parent."""

import contextlib
import errno
import os
import pickle
import queue
import shutil
import signal
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name
from typing import IO, Any

import psutil

from duetime.core.errors import InputError
from duetime.models.solvers.link import Link

_NO_ROOM = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))


def kill_descendants(process: psutil.Process) -> None:
    for descendant in process.children(recursive=True):
        with contextlib.suppress(psutil.Error):
            descendant.kill()
            descendant.wait(0.2)


def relay(pipe: IO[bytes], deliver: Callable[[Any], None]) -> None:
    """Deliver each message from the pipe, and None when it closes."""
    with contextlib.suppress(EOFError, pickle.UnpicklingError, OSError):
        while True:
            deliver(pickle.load(pipe))
    deliver(None)


def cause_of(error: BaseException, folder: object) -> str:
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        return f"the temporary folder {folder} is full; free some space, or name another in TMPDIR"
    if isinstance(error, MemoryError):
        return "the solver ran out of memory"
    return f"the solver's process failed: {type(error).__name__}: {error}"


def serve(inbox: IO[bytes], folder: str) -> None:
    # A parent started in the background ignores SIGINT, and CBC would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    outbox, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # whatever a solver prints goes to the log
    tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
    stop = threading.Event()

    def report(kind: str, value: Any) -> None:
        with lock, contextlib.suppress(OSError):  # `deliver` finds out that the parent is gone
            pickle.dump((kind, value), outbox)
            outbox.flush()

    def deliver(message: Any) -> None:
        if message is None:  # the parent was killed, and cannot clear up
            kill_descendants(psutil.Process())
            shutil.rmtree(folder, ignore_errors=True)
            os._exit(1)
        if message == "stop":
            stop.set()
        else:
            tasks.put(message)

    threading.Thread(target=relay, args=(inbox, deliver), daemon=True).start()
    while True:
        try:
            task, arguments, deadline = tasks.get()
            resolve_name(task)(Link(report, Path(folder), deadline, stop), *arguments)
        except InputError as error:
            report("refused", str(error))
        except KeyboardInterrupt:
            os._exit(128 + signal.SIGINT)
        except Exception as error:
            report("failed", cause_of(error, Path(folder).parent))
            continue
        with contextlib.suppress(OSError):
            sys.stderr.flush()
        report("done", None)
