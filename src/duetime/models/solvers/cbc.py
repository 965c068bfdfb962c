"""CBC, run on an LP file. It reports as the HiGHS adapter does, but only once it has stopped."""

import re
import shutil
import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from duetime.core.errors import InputError
from duetime.core.system import platforms
from duetime.models.solvers.link import Link, Stage
from duetime.models.solvers.settings import Settings

_LOSS = "and any schedule of its own is lost"
_NUMBER = r"(-?\d+\.?\d*(?:e[+-]?\d+)?)"
PARTIAL_BOUND = re.compile(rf"Partial search - best objective \S+ \(best possible {_NUMBER}\)")
ROOT_BOUND = re.compile(rf"Continuous objective value is {_NUMBER}")


def find_binary() -> str:
    """Look in PuLP, then in cbcbox, then on the PATH."""
    with suppress(ImportError, AttributeError):
        import pulp

        if found := shutil.which(pulp.PULP_CBC_CMD.pulp_cbc_path):
            return found
    with suppress(ImportError):
        import cbcbox

        return str(cbcbox.cbc_bin_path())
    if found := shutil.which("cbc"):
        return found
    raise InputError("CBC is not installed: install 'pulp<4' or cbcbox, or put cbc on the PATH")


@contextmanager
def _ignoring_sigterm() -> Iterator[None]:
    """A cluster sends it to every process of a job. CBC inherits this, and so lives to hand over."""
    previous = signal.signal(signal.SIGTERM, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _command(
    link: Link, path: Path, start: dict[str, float], settings: Settings, seconds: float
) -> list[str]:
    """Our own files are named from within the folder: on Windows, CBC spoils an absolute path to a start."""
    command = [find_binary(), str(path.absolute())]
    if start:
        lines = (f"{i} {name} {float(value)!r}\n" for i, (name, value) in enumerate(start.items()))
        (link.folder / "cbc.start").write_text("".join(lines), encoding="utf-8")
        command += ["-mipstart", "cbc.start"]
    options = {"timeMode": "elapsed", "seconds": seconds, "ratioGap": 0, "allowableGap": settings.gap}
    options |= {"randomCbcSeed": settings.seed % (2**31 - 1) + 1, "preprocess": "off"}
    command += [word for name, value in options.items() for word in (f"-{name}", str(value))]
    return [*command, "-solve", "-solution", "cbc.solution"]


def _wait(link: Link, process: subprocess.Popen[bytes]) -> None:
    while process.poll() is None:
        if not link.stop.wait(0.005):
            continue
        if platforms.IS_WINDOWS:
            process.kill()
            link.report("note", f"Windows cannot ask CBC to stop, so it was killed, {_LOSS}")
        else:
            process.send_signal(signal.SIGINT)
        process.wait()


def solve_file(link: Link, path: Path, start: dict[str, float], settings: Settings) -> None:
    solution = link.folder / "cbc.solution"
    log_path = link.folder / "cbc.log"
    seconds = link.seconds_to_hand_over
    solution.unlink(missing_ok=True)
    command, began = _command(link, path, start, settings, seconds), time.monotonic()
    link.report("stage", Stage(f"CBC did not stop in time and was killed, {_LOSS}", is_slow_to_stop=True))
    with log_path.open("wb") as log, _ignoring_sigterm():
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, cwd=link.folder)
        _wait(link, process)
    # CBC says nothing if a full disk has cut its files short. This write raises the error instead.
    (link.folder / "cbc.room").write_bytes(bytes(1 << 14))
    if process.returncode and not link.stop.is_set():
        link.report("note", f"CBC ended with code {process.returncode}")
    cut_short = link.stop.is_set() or time.monotonic() - began >= seconds
    texts = (file.read_text("utf-8", "replace") if file.exists() else "" for file in (log_path, solution))
    _report(link, next(texts), next(texts), cut_short)


def _report(link: Link, log: str, solution: str, cut_short: bool) -> None:
    if taken := re.search(r"MIPStart provided solution with cost .*", log):
        link.report("accepted", taken[0])
    status, _, rows = solution.partition("\n")
    # Without an incumbent, the file holds the fractional solution of the LP.
    fractional = "no integer solution" in status or "No feasible solution found" in log
    if status.startswith(("Optimal", "Stopped")) and not fractional:
        cells = (row.removeprefix("**").split() for row in rows.splitlines())
        link.report("values", {cell[1]: float(cell[2]) for cell in cells})
    bound = None
    # CBC takes an LP that ran out of time for an infeasible one, so a late "Optimal" proves nothing.
    if status.startswith("Optimal") and not cut_short:
        bound = float(status.split()[-1])
    elif "nfeasible" in status and not cut_short:
        link.report("infeasible", None)
    elif partial := PARTIAL_BOUND.search(log):
        bound = float(partial[1]) - 1e-7 * abs(float(partial[1]))  # it has eight digits
    elif root := ROOT_BOUND.search(log):
        bound = float(root[1]) - 1e-5 * abs(float(root[1]))  # it has six
    link.report("dual_bound", bound)
