"""The commands. Each imports what it needs, so that `--help` is quick."""

import atexit
import gc
import io
import json
import os
import signal
import sys
import threading
import traceback
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console
from typer.core import TyperGroup

import duetime
from duetime.cli import options as opt
from duetime.cli import problems
from duetime.core.errors import FlagsNeeded, InputError
from duetime.core.system.interrupts import catching

if TYPE_CHECKING:
    from duetime.core.checker import Verdict
    from duetime.core.instance import Instance
    from duetime.core.result import Result

_BAD_INPUT, _INTERNAL_ERROR, _ABORTED = 2, 3, 130
_START_UP = 2.0  # seconds
_OUR_FAULT = "internal error: this is a fault in duetime or its machine, not in your input"


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except EOFError as error:  # typer would take it for the end of a prompt's input, and say "Aborted."
            raise RuntimeError("a file or a pipe ended too soon") from error


app = typer.Typer(
    cls=_Commands,
    help="Schedule jobs on parallel machines against due dates, and say how good the schedule is.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"duetime {version('duetime')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def _warned(warnings: Sequence[str], *lines: str) -> str:
    from duetime.reports.terminal import warning_lines

    return "\n".join([*warning_lines(warnings), *lines])


def _show(document: Any, as_json: bool, text: str) -> None:
    from duetime.reports.terminal import literal

    print(json.dumps(document) if as_json else literal(text).plain)


def _check_outputs(outputs: list[tuple[Path | None, tuple[str, ...]]], inputs: list[Path]) -> None:
    from duetime.instances.text import check_output

    for path, suffixes in outputs:
        if path is not None:
            check_output(path, suffixes, inputs)
            inputs = [*inputs, path]


@app.command()
@opt.reads_instance
def solve(
    instance: "Instance",
    file: opt.File,
    method: Annotated[str, typer.Option(metavar="NAME", help="See `duetime methods`.")] = "auto",
    time_limit: opt.TimeLimit = 60.0,
    seed: opt.Seed = 0,
    threads: opt.Threads = None,
    solver: Annotated[
        str | None, typer.Option(metavar="NAME", help="For a MIP: highs (the default), cbc, or any in Pyomo.")
    ] = None,
    warm_start: Annotated[
        str | None, typer.Option(metavar="SCHEDULE", help="A schedule file, or a heuristic's name.")
    ] = None,
    plan_sheet: opt.PlanSheet = None,
    param: opt.Params = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Write .json, .csv, .xlsx, .html, .png, .svg or .pdf; may be repeated."
        ),
    ] = None,
    certificate: opt.Certificate = None,
    as_json: opt.Json = False,
) -> None:
    """Find a schedule, with a lower bound and the gap between them."""
    from duetime.cli.progress import live_line
    from duetime.instances.text import write_all
    from duetime.reports.output import SUFFIXES, notes_on
    from duetime.reports.terminal import show_result

    _check_outputs(
        [*((path, SUFFIXES) for path in out or ()), (certificate, ())], [file, Path(warm_start or file)]
    )
    start = (
        duetime.read_schedule(warm_start, instance, sheet=plan_sheet)
        if warm_start and plan_sheet
        else warm_start
    )
    with live_line() as update:
        result = duetime.solve(
            instance,
            method,
            time_limit=time_limit,
            seed=seed,
            threads=threads,
            solver=solver,
            warm_start=start,
            params=opt.pairs(param),
            callback=update,
            certificate=certificate,
        )
    # The result is shown even if a write fails, and written even if the reader of the output has gone.
    # A first signal now only asks for what is happening anyway.
    with catching(lambda _: None):
        try:
            result = replace(result, notes=(*result.notes, *notes_on(result, out or ())))
            write_all(
                partial(result.save, path)
                for path in out or ()
                if result.schedule is not None or not path.exists()
            )
        finally:
            if as_json:
                print(json.dumps(result.to_dict()))
            else:
                show_result(Console(highlight=False), result)
    _suggest_softening(result, as_json)
    _own_up(result)
    raise typer.Exit(int(result.schedule is None))


def _suggest_softening(result: "Result", as_json: bool) -> None:
    from duetime.cli.retry import retry_lines
    from duetime.reports.rules import jobs_to_soften
    from duetime.reports.terminal import literal

    if words := [word for job in jobs_to_soften(result) for word in ("--soften", job)]:
        command = retry_lines(sys.argv[1:], [words])[-1]
        text = f"To treat their deadlines as due dates, and their fixed starts as release dates:\n{command}"
        print(literal(text).plain, file=sys.stderr if as_json else sys.stdout)


def _own_up(result: "Result") -> None:
    """Once all is written, let the exit code say what went wrong on the way."""
    from duetime.core.result import INTERNAL_ERROR

    if INTERNAL_ERROR in result.details:
        print(_OUR_FAULT, file=sys.stderr)
        raise typer.Exit(_INTERNAL_ERROR)
    if "certificate_error" in result.details:
        raise InputError(result.details["certificate_error"])


def _show_verdict(verdict: "Verdict", as_json: bool) -> None:
    from duetime.reports.terminal import verdict_text

    _show(verdict.to_dict(), as_json, verdict_text(verdict))
    raise typer.Exit(int(not verdict.feasible))


@app.command()
@opt.reads_instance
def check(
    instance: "Instance",
    file: opt.File,
    schedule: opt.ScheduleFile,
    plan_sheet: opt.PlanSheet = None,
    as_json: opt.Json = False,
) -> None:
    """Check a schedule and compute its cost. Exits 1 if it is infeasible."""
    _show_verdict(
        duetime.check(instance, duetime.read_schedule(schedule, instance, sheet=plan_sheet)), as_json
    )


@app.command()
@opt.reads_instance
def gap(
    instance: "Instance",
    file: opt.File,
    schedule: opt.ScheduleFile,
    plan_sheet: opt.PlanSheet = None,
    time_limit: opt.TimeLimit = 60.0,
    seed: opt.Seed = 0,
    threads: opt.Threads = None,
    certificate: opt.Certificate = None,
    as_json: opt.Json = False,
) -> None:
    """Say how far anyone's schedule can be from optimal. Exits 1 if it is infeasible."""
    from duetime.cli.progress import live_line

    _check_outputs([(certificate, ())], [file, schedule])
    given = duetime.read_schedule(schedule, instance, sheet=plan_sheet)
    if not (verdict := duetime.check(instance, given)).feasible:
        _show_verdict(verdict, as_json)
    with live_line() as update:
        found = duetime.gap(
            instance,
            given,
            time_limit=time_limit,
            seed=seed,
            threads=threads,
            callback=update,
            certificate=certificate,
        )
    _show(
        found.to_dict(),
        as_json,
        _warned(found.best.warnings, "\nnote: ".join([found.summary(), *found.best.notes])),
    )

    _own_up(found.best)


@app.command()
@opt.reads_instance
def verify(
    instance: "Instance",
    file: opt.File,
    certificate: Annotated[
        Path, typer.Argument(metavar="CERTIFICATE", help="From solve or gap with --certificate.")
    ],
    as_json: opt.Json = False,
) -> None:
    """Recompute a certificate's bound without any solver. Exits 1 if it does not hold."""
    try:
        found = duetime.verify(instance, certificate)
    except KeyboardInterrupt:
        os._exit(_ABORTED)  # nothing is left to write, and Python would wait for the compiled loops
    _show(
        found.to_dict(),
        as_json,
        _warned(
            found.warnings, f"The certificate {'holds' if found.holds else 'does not hold'}: {found.message}."
        ),
    )
    raise typer.Exit(int(not found.holds))


@app.command()
@opt.reads_instance
def export(
    instance: "Instance",
    file: opt.File,
    method: Annotated[str, typer.Option(metavar="NAME", help="A MIP model.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .lp or .mps file to write.")],
    param: opt.Params = None,
) -> None:
    """Write a MIP model for any solver to read."""
    from duetime.core.instance import origin_of
    from duetime.models import extending
    from duetime.reports.terminal import literal

    _check_outputs([(out, extending.SUFFIXES)], [file])
    if warnings := origin_of(instance).warnings:
        print(literal(_warned(warnings)).plain, file=sys.stderr)
    extending.export(extending.build_as_solved(instance, method, opt.pairs(param)), out)


app.command("inspect")(problems.inspect)
app.command()(problems.template)
app.command()(problems.generate)


@app.command()
def bench(
    experiment: Annotated[
        Path, typer.Argument(metavar="EXPERIMENT.toml", help="Instances, methods and seeds.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where runs and the report go; a campaign there resumes.")
    ],
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Runs at a time; by default all that the cores hold.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
) -> None:
    """Run methods on instances, and report gaps, times and significance."""
    from duetime.cli.campaign import run_campaign

    raise typer.Exit(run_campaign(experiment, out, workers, scheduler))


@app.command()
def methods(as_json: opt.Json = False) -> None:
    """List the methods, and the problems that each solves."""
    from duetime.hybrid.methods import METHODS
    from duetime.reports.terminal import show_methods

    if as_json:
        print(json.dumps([method.to_dict() for method in METHODS.values()]))
    else:
        show_methods(Console(highlight=False), METHODS.values())


@app.command("app")
def open_page(
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="By default any that is free.")
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the page's address.")] = False,
) -> None:
    """Open a page on this machine: drop a workbook, see how it is read, and get the plan."""
    if not all(map(find_spec, ("flask", "tomli_w"))):
        raise InputError('the page needs the extra duetime[app]; in a clone, run: pip install ".[app]"')
    from duetime.app.server import serve

    serve(port, not no_browser)


@app.command("compile")
def compile_kernels() -> None:
    """Compile every kernel now, for an image or a cluster. Otherwise each compiles when it is first used."""
    from duetime.cli.progress import live_line
    from duetime.hybrid.exercises import compile_all
    from duetime.kernels.cache import cache_root

    with live_line():
        compile_all()
    print(f"The kernels are in {cache_root()}")


def _start_quickly() -> None:
    """The libraries make many lasting objects as they load. Do not look for garbage then, nor at the end."""
    if not gc.get_threshold()[0]:
        return
    timer = threading.Timer(_START_UP, gc.set_threshold, gc.get_threshold())
    timer.daemon = True
    gc.set_threshold(0)
    timer.start()
    atexit.register(gc.freeze)


def main() -> None:
    _start_quickly()
    # Nothing here gains from threads in linear algebra, and starting them costs time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(
            errors="backslashreplace"
        )  # a name that the terminal lacks is no reason to fail
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(prog_name="duetime")
    except InputError as error:
        from duetime.cli.retry import retry_lines
        from duetime.reports.terminal import literal

        # A campaign's flags stand in its file, and not in the command.
        choices = error.choices if isinstance(error, FlagsNeeded) and sys.argv[1:2] != ["bench"] else ()
        print(
            literal("\n".join([f"error: {error}", *retry_lines(sys.argv[1:], choices)])).plain,
            file=sys.stderr,
        )
        sys.exit(_BAD_INPUT)
    except Exception:
        traceback.print_exc()
        print(_OUR_FAULT, file=sys.stderr)
        sys.exit(_INTERNAL_ERROR)
