"""The Gantt chart, and the cost and bound over time."""

import io
import math
import re
import warnings
from collections.abc import Mapping
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import CSS4_COLORS, to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from duetime.core.instance import data_of, origin_of
from duetime.core.result import Result
from duetime.reports import link_marks, rule_marks, shop_marks
from duetime.reports.days import mark_days
from duetime.reports.fonts import fonts_for
from duetime.reports.jobs import EARLY, LATE, ON_TIME, job_rows
from duetime.reports.rules import rule_sections

# Fill and pattern both differ, so the chart reads without colour.
_STYLES = {EARLY: ("#bfe0f7", "///"), ON_TIME: ("#e2f0d0", ""), LATE: ("#f9c49a", "xxx")}
_WIDTH = 12.0
_JOBS_PER_STRIP = 28
_MOST_ROWS = 60
_MOST_LABELS = 1500
_MOST_BOXES = 3000
_TITLE_LETTERS = 130


class _Chart(Figure):
    def _repr_png_(self) -> bytes:
        """Let a notebook show the chart without pyplot."""
        save_figure(self, image := io.BytesIO(), "png")
        return image.getvalue()


def family_colours(result: Result) -> dict[str, str]:
    """Empty unless some jobs share a family. The colours repeat after twenty."""
    shop = data_of(result._instance).shop
    families = sorted({*shop.family}, key=lambda name: (len(name), name)) if shop else []
    if not 1 < len(families) < len(result._instance) <= _MOST_LABELS:
        return {}
    if all(name.casefold() in CSS4_COLORS for name in families):  # as in a paint shop
        return {name: to_hex(0.62 + 0.38 * np.array(to_rgb(name.casefold()))) for name in families}
    colours = [*matplotlib.colormaps["tab20"](range(20))]
    return {name: to_hex(c) for name, c in zip(families, cycle([*colours[1::2], *colours[::2]]))}


def gantt(result: Result, colours: Mapping[str, str] | None = None) -> Figure:
    """One row a machine. Where jobs would be too narrow to name, time wraps onto further strips.

    With `colours` by family, a layer of those covers the jobs. A page can hide it, by ids that start
    `family-`.
    """
    with matplotlib.rc_context({"font.family": fonts_for(result)[0]}):
        return _gantt(result, colours or {})


def _gantt(result: Result, colours: Mapping[str, str]) -> Figure:
    rows = job_rows(result)
    data = data_of(result._instance)
    machines = max((row["machine"] for row in rows), default=1)
    machines = data.machines if data.machine_names and data.machines <= _MOST_ROWS else machines
    setups, breaks = (
        shop_marks.setups(data, rows),
        shop_marks.breaks(data, machines, max((row["end"] for row in rows), default=0)),
    )
    busiest = max(np.bincount([row["machine"] for row in rows] or [0]))
    usages = link_marks.shown_usages(result)
    lanes = machines + link_marks.height(usages)
    strips = max(1, min(math.ceil(busiest / _JOBS_PER_STRIP), int(_MOST_ROWS // lanes)))
    row_height = min(0.62, 30 / (lanes * strips))
    figure = _Chart(figsize=(_WIDTH, 0.9 + strips * (0.35 + lanes * row_height)), layout="constrained")
    low = min([*(row["start"] for row in rows), *(span[0] for span in setups)], default=0)
    high = max((row["end"] for row in rows), default=1)
    # Due dates just outside the schedule are shown; far ones would squeeze the jobs.
    dates = [row["due_date"] for row in rows if row["due_date"] is not None]
    deadlines = [row["hard_deadline"] for row in rows if row.get("hard_deadline") is not None]
    now = [] if data.rules.now is None else [float(data.rules.now)]
    near = now + [date for date in dates + deadlines if abs(date - (low + high) / 2) < 0.7 * (high - low)]
    low, high = min([low, *near]), max([high, *near])
    edges = np.linspace(low - 0.005 * (high - low) / strips, high + 0.005 * (high - low) / strips, strips + 1)
    for axes, left, right in zip(
        figure.subplots(strips, squeeze=False)[:, 0], edges, edges[1:], strict=False
    ):
        _strip(axes, rows, left, right, detailed := len(rows) <= _MOST_LABELS and row_height > 0.3)
        if colours and data.shop:
            _cover(
                axes,
                rows,
                [colours[data.shop.family[data.position[row["job"]]]] for row in rows],
                left,
                right,
            )
        axes.set(xlim=(left, right), ylim=(lanes + 0.6, 0.45 if deadlines else 0.55), ylabel="machine")
        axes.yaxis.set_major_locator(MaxNLocator(max(1, min(machines + 1, 40)), integer=True, min_n_ticks=1))
        shop_marks.draw(axes, setups, breaks, left, right)
        if data.rule_names:
            rule_marks.draw(axes, data, rows, left, right, detailed)
        if usages or (data.machine_names and machines <= _MOST_ROWS):
            labels = [
                (float(i), data.machine_name(i))
                for i in range(1, machines + 1, 1 + machines // (_MOST_ROWS + 1))
            ]
            places, names = zip(*labels, *link_marks.draw(axes, usages, machines), strict=True)
            axes.set_yticks(places, [_shortened(name, 18) for name in names], parse_math=False)
            axes.set_ylabel("")
        _time_axis(axes, result, left, right)
    handles: list[Any] = [
        Patch(facecolor=fill, hatch=hatch, edgecolor="#555", label=name)
        for name, (fill, hatch) in _STYLES.items()
    ]
    if dates:
        handles.append(
            Line2D([], [], marker="^", color="#222", linewidth=0.6, markersize=5, label="due date")
        )
    handles += shop_marks.legend(setups, [span for span in breaks if span[0] < high and span[1] > low])
    handles += rule_marks.legend(data, rows) + link_marks.legend(usages)
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    title = re.sub(r"(\.\d{6})\d+", r"\1…", result.summary())
    for heading, lines in rule_sections(result).items() if result.rejected or not rows else ():
        if not heading.startswith("Moved"):
            title += "\n" + _shortened(f"{heading}: {'; '.join(lines)}", _TITLE_LETTERS)
    figure.suptitle(title, fontsize=11, parse_math=False)
    return figure


def job_boxes(figure: Figure, rows: list[dict[str, Any]]) -> list[tuple[int, tuple[float, ...]]]:
    """Each bar's row, with its left, top, width and height in percent of a drawn chart."""
    boxes: list[tuple[int, tuple[float, ...]]] = []
    for axes in figure.axes if len(rows) <= _MOST_BOXES else ():
        (left, right), to_figure = axes.get_xlim(), axes.transData + figure.transFigure.inverted()
        for place, row in enumerate(rows):
            if row["end"] > left and row["start"] < right:
                corners = (
                    (max(left, row["start"]), row["machine"] - 0.36),
                    (min(right, row["end"]), row["machine"] + 0.26),
                )
                (x0, y0), (x1, y1) = 100 * to_figure.transform(corners)
                boxes.append((place, (x0, 100 - y0, x1 - x0, y0 - y1)))
    return boxes


def _shortened(name: str, letters: int) -> str:
    text = "".join(c if c.isprintable() else "?" for c in name)
    return text if len(text) <= letters else text[: letters - 1] + "…"


def _time_axis(axes: Any, result: Result, left: float, right: float) -> None:
    axes.grid(axis="x", alpha=0.25)
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=9)
    if calendar := origin_of(result._instance).calendar:
        mark_days(axes, calendar, left, right)
    else:
        axes.ticklabel_format(axis="x", style="plain", useOffset=False)


def _bar(row: dict[str, Any]) -> list[tuple[float, float]]:
    top, bottom = row["machine"] - 0.36, row["machine"] + 0.26
    return [(row["start"], top), (row["end"], top), (row["end"], bottom), (row["start"], bottom)]


def _cover(axes: Any, rows: list[dict[str, Any]], fills: list[str], left: float, right: float) -> None:
    """The hatching still tells early and late."""
    shown = [
        pair for pair in zip(rows, fills, strict=True) if pair[0]["end"] > left and pair[0]["start"] < right
    ]
    for k, (timing, (_, hatch)) in enumerate(_STYLES.items()):
        own = [(_bar(row), fill) for row, fill in shown if row["timing"] == timing]
        style: dict[str, Any] = {"hatch": hatch, "edgecolors": "#666", "linewidths": 0.6}
        layer = PolyCollection([bar for bar, _ in own], facecolors=[fill for _, fill in own], **style)
        layer.set_gid(f"family-{axes.figure.axes.index(axes)}-{k}")
        axes.add_collection(layer)


def _strip(axes: Any, rows: list[dict[str, Any]], left: float, right: float, detailed: bool) -> None:
    shown = [row for row in rows if row["end"] > left and row["start"] < right]
    for timing, (fill, hatch) in _STYLES.items():
        boxes = [_bar(row) for row in shown if row["timing"] == timing]
        style: dict[str, Any] = {
            "facecolors": fill,
            "hatch": hatch,
            "edgecolors": "#666",
            "linewidths": 0.6 if detailed else 0.05,
        }
        axes.add_collection(PolyCollection(boxes, rasterized=not detailed, **style))
    due = [row for row in rows if row["due_date"] is not None and left <= row["due_date"] <= right]
    marks = [row["due_date"] for row in due], [row["machine"] + 0.5 for row in due]
    axes.plot(*marks, "^", color="#222", markersize=4.5 if detailed else 1, rasterized=not detailed)
    if not detailed:
        return
    leaders = [
        [(row["end"], row["machine"] + 0.26), (row["due_date"], row["machine"] + 0.47)]
        for row in shown
        if row["due_date"] is not None
    ]
    axes.add_collection(LineCollection(leaders, colors="#222", linewidths=0.4, alpha=0.6))
    points_per_time = (_WIDTH - 0.8) * 72 / (right - left)
    for row in shown:
        start, end = max(left, row["start"]), min(right, row["end"])
        room, name = (end - start) * points_per_time, row["job"]
        upright = room < min(5.2 * len(name) + 4, 34)
        letters = 5 if upright else int((room - 4) / 5.2)
        if room >= 8:
            text = _shortened(name, letters)
            box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 0.8}
            style = {
                "ha": "center",
                "va": "center",
                "fontsize": 7.5 if upright else 8.5,
                "rotation": 90 * upright,
            }
            axes.text(
                (start + end) / 2,
                row["machine"] - 0.05,
                text,
                bbox=box,
                parse_math=False,
                in_layout=False,
                zorder=5,
                **style,
            )


def progress(result: Result) -> Figure:
    figure = Figure(figsize=(_WIDTH, 2.8), layout="constrained")
    axes, steps = figure.subplots(), [*result.history, (result.seconds, result.cost, result.lower_bound)]
    for place, name, style in ((1, "cost", "-"), (2, "lower bound", "--")):
        if known := [(step[0], step[place]) for step in steps if step[place] is not None]:
            axes.step(*zip(*known, strict=True), style, where="post", marker=".", markersize=4, label=name)
    if result.cost and result.history:
        # The first schedules can be many times dearer than the last, and would flatten the rest.
        spread = max(0.1 * result.cost, 3 * (result.cost - (result.lower_bound or result.cost)))
        axes.set_ylim(max(-0.02 * result.cost, result.cost - spread), result.cost + spread)
    if axes.lines:
        axes.legend(frameon=False)
    axes.set(xlabel="seconds", ylabel="cost", xlim=(0, None))
    axes.grid(alpha=0.25)
    return figure


def save_figure(figure: Figure, target: Any, kind: str) -> None:
    settings = {"svg.fonttype": "none", "hatch.linewidth": 0.4}
    # A name in a script that the font lacks is still right in SVG, and no reason to fail elsewhere.
    with matplotlib.rc_context(settings), warnings.catch_warnings(action="ignore", category=UserWarning):
        figure.savefig(target, format=kind, dpi=130)


def svg(figure: Figure) -> str:
    """Return the figure as an element for a page, with nothing that refers to the outside."""
    text = io.StringIO()
    save_figure(figure, text, "svg")
    _, _, body = re.sub(r"(?s)<metadata>.*?</metadata>|<style.*?</style>", "", text.getvalue()).partition(
        "<svg"
    )
    attributes, _, content = body.partition(">")
    view = re.findall(r'viewBox="[^"]*"', attributes)[0]
    return f'<svg role="img" style="width:100%;height:auto" {view}>{content}'
