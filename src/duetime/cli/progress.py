"""What the user sees on standard error while a solve runs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from duetime.core.result import Progress, format_gap
from duetime.kernels.clock import compile_clock


@contextmanager
def live_line() -> Iterator[Callable[[Progress], None]]:
    """Say once that kernels are compiling, and on a terminal show a bar, or cost, bound, gap and time."""
    console, began = Console(stderr=True, highlight=False), compile_clock.now()
    latest: Progress | None = None

    def update(progress: Progress) -> None:
        nonlocal latest
        latest = progress

    def line() -> RenderableType:
        if compile_clock.running and not compile_clock.unwanted:
            progress = compile_clock.progress
            return ProgressBar(1.0 if progress else None, min(0.99, progress()) if progress else 0, width=60)
        cost, bound, gap = (latest.cost, latest.lower_bound, latest.gap) if latest else (None, None, None)
        shown = [
            "-" if value is None else value
            for value in (cost, bound, None if gap is None else format_gap(gap))
        ]
        clock = f"{compile_clock.now() - began:.1f} s"
        if compile_clock.unwanted:
            clock += ", stopping; Ctrl-C again aborts"
        return Text("cost {}  bound {}  gap {}  ".format(*shown) + clock)

    def announce() -> None:
        compile_clock.on_start = None
        console.print(
            "Compiling for this machine. This happens once, and is outside the time limit.", soft_wrap=True
        )

    compile_clock.on_start = announce
    live = Live(
        console=console, get_renderable=line, transient=True, refresh_per_second=8, redirect_stdout=False
    )
    try:
        with live if console.is_terminal else nullcontext():
            yield update
    finally:
        compile_clock.on_start = None
