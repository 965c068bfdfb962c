"""Each resource's use against its capacity, in rows under the machines of the Gantt chart."""

from itertools import accumulate
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from duetime.core.exact_times import exact_rows
from duetime.core.instance import data_of
from duetime.core.links.usage import Usage, usages
from duetime.core.numbers import plain
from duetime.core.result import Result

_MOST_TOOLS = _MOST_OTHERS = 10
_HEIGHT, _FULL = 0.6, 0.42  # of a row, and of its capacity, in machine rows
_USE: dict[str, Any] = {"facecolor": "#b9a7d9", "edgecolor": "#5b4390", "linewidth": 0.5}
_CAPACITY: dict[str, Any] = {"color": "#5b4390", "linewidth": 0.8, "linestyle": "--"}


def shown_usages(result: Result) -> list[Usage]:
    """Of many resources or tools, the busiest. A tool that only one job needs is left out."""
    data = data_of(result._instance)
    if not data.links.names or result.schedule is None:
        return []
    every = [each for each in usages(data, exact_rows(data, result.schedule)) if each.holds]
    every.sort(key=lambda each: -sum((end - start) * k for start, end, k, _ in each.holds) / each.capacity)
    others = [each for each in every if not each.is_tool][:_MOST_OTHERS]
    tools = [each for each in every if each.is_tool and len(each.holds) > 1][:_MOST_TOOLS]
    return others + sorted(tools, key=lambda each: each.name)


def height(shown: list[Usage]) -> float:
    return _HEIGHT * len(shown)


def draw(axes: Any, shown: list[Usage], machines: int) -> list[tuple[float, str]]:
    """Return the place and the text of each row's label."""
    labels = []
    for row, usage in enumerate(shown, start=1):
        base, events = machines + 0.55 + _HEIGHT * row, usage.events()
        times = [float(time) for time, *_ in events]
        shares = np.array([float(used / usage.capacity) for used in accumulate(k for _, k, _ in events)])
        axes.fill_between(
            times, base, base - _FULL * shares, step="post", rasterized=len(times) > 3000, **_USE
        )
        axes.axhline(base - _FULL, **_CAPACITY)
        labels.append((base - _FULL / 2, f"{usage.name} ({plain(usage.capacity)})"))
    return labels


def legend(shown: list[Usage]) -> list[Any]:
    return [Patch(label="in use", **_USE), Line2D([], [], label="capacity", **_CAPACITY)] if shown else []


def relatives(result: Result, rows: list[dict[str, Any]]) -> tuple[list[str], list[tuple[str, str, str]]]:
    """For the page: each row's classes, and which class marks which other in what way when pointed at."""
    data = data_of(result._instance)
    place, classes = {data.position[row["job"]]: k for k, row in enumerate(rows)}, [list[str]() for _ in rows]
    marks = {}
    for i, j in data.links.precedences:
        if i in place and j in place:
            classes[place[i]].append(f"before{j}")
            classes[place[j]].append(f"job{j}")
            marks[f"job{j}"] = f"before{j}", "predecessor"
    for number, tool in enumerate(each for each in data.links.resources if each.is_tool):
        for j in tool.amounts.keys() & place.keys():
            classes[place[j]].append(f"tool{number}")
            marks[f"tool{number}"] = f"tool{number}", "tool"
    return [" ".join(dict.fromkeys(own)) for own in classes], [(key, *mark) for key, mark in marks.items()]
