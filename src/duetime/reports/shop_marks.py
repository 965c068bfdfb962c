"""A shop's setups and breaks on the Gantt chart."""

import math
from typing import Any

import numpy as np
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from duetime.core.data import Data
from duetime.core.numbers import exact

Span = tuple[float, float, int]  # from, to, and the machine's number

_SETUP: dict[str, Any] = {"facecolor": "#6b6f76", "edgecolor": "none"}
_BREAK: dict[str, Any] = {"facecolor": "#e4e4e4", "edgecolor": "#999", "hatch": "....", "linewidth": 0.3}


def setups(data: Data, rows: list[dict[str, Any]]) -> list[Span]:
    """Each setup is drawn as late as it can be, directly before its job."""
    spans = []
    for row in (row for row in rows if row.get("setup")):
        pauses = data.breaks(row["machine"])
        ready = pauses.worked(data.on_grid(row["start"], row["machine"]))
        spans.append(
            (
                float(pauses.last_moment(ready - exact(row["setup"]))),
                float(pauses.first_moment(ready)),
                row["machine"],
            )
        )
    return spans


def breaks(data: Data, shown: int, last_end: float) -> list[Span]:
    """The time before a machine is available counts as one."""
    machines = enumerate(data.shop.machines[:shown] if data.shop else (), start=1)
    return [
        (float(start), float(end), number)
        for number, machine in machines
        for start, end in ((0, machine.available), *machine.breaks.until(math.ceil(last_end)).spans)
        if end > start
    ]


def draw(axes: Any, of_setups: list[Span], of_breaks: list[Span], left: float, right: float) -> None:
    """A break lies over the job that pauses in it, whose edges still show."""
    for spans, above, below, style in ((of_setups, 0.2, 0.1, _SETUP), (of_breaks, 0.3, 0.2, _BREAK)):
        boxes = [
            [(start, lane - above), (end, lane - above), (end, lane + below), (start, lane + below)]
            for start, end, lane in spans
            if end > left and start < right
        ]
        if boxes:  # as one shape, since the hatching is drawn anew for each
            shape = Path.make_compound_path_from_polys(np.array(boxes))
            axes.add_artist(PathPatch(shape, rasterized=len(boxes) > 1500, in_layout=False, **style))


def legend(of_setups: list[Span], of_breaks: list[Span]) -> list[Patch]:
    classes = (of_setups, "setup", _SETUP), (of_breaks, "break", _BREAK)
    return [Patch(label=label, **style) for spans, label, style in classes if spans]
