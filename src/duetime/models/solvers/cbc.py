"""CBC, run on an LP file. It reports as the HiGHS adapter does, but only once it has stopped."""

import re
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

from duetime.core.errors import InputError
from duetime.models.solvers.settings import ABSOLUTE_GAP, Settings, whole_bound
from duetime.models.solvers.worker import Link

_NUMBER = r"(-?\d+\.?\d*(?:e[+-]?\d+)?)"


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


def solve_file(link: Link, path: Path, start: dict[str, float], settings: Settings) -> None:
    solution, log_path, start_path = (link.folder / f"cbc.{kind}" for kind in ("solution", "log", "start"))
    solution.unlink(missing_ok=True)
    command = [find_binary(), str(path)]
    if start:
        lines = (f"{i} {name} {float(value)!r}\n" for i, (name, value) in enumerate(start.items()))
        start_path.write_text("".join(lines))
        command += ["-mipstart", str(start_path)]
    seconds = link.seconds
    options = {"timeMode": "elapsed", "seconds": seconds, "ratioGap": 0, "allowableGap": ABSOLUTE_GAP}
    options |= {"randomCbcSeed": settings.seed % (2**31 - 1) + 1, "preprocess": "off"}
    command += [word for name, value in options.items() for word in (f"-{name}", str(value))]
    began = time.monotonic()
    with log_path.open("wb") as log:
        command += ["-solve", "-solution", str(solution)]
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        while process.poll() is None:
            if link.stop.wait(0.005):
                process.send_signal(signal.SIGINT)
                process.wait()
    if process.returncode and not link.stop.is_set():
        link.report("note", f"CBC ended with code {process.returncode}")
    cut_short = link.stop.is_set() or time.monotonic() - began >= seconds
    _report(link, log_path.read_text(), solution.read_text() if solution.exists() else "", cut_short)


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
    elif partial := re.search(rf"Partial search - best objective \S+ \(best possible {_NUMBER}\)", log):
        bound = float(partial[1]) * (1 - 1e-7)  # it has eight digits
    elif root := re.search(rf"Continuous objective value is {_NUMBER}", log):
        bound = float(root[1]) * (1 - 1e-5)  # it has six
    elif "nfeasible" in status and not cut_short:
        link.report("infeasible", None)
    if (whole := whole_bound(bound)) is not None:
        link.report("bound", whole)
