"""The public sets that have setups."""

from collections.abc import Sequence
from itertools import permutations
from typing import Any

from duetime.core import objectives
from duetime.core.data import MOST_JOBS, numbered
from duetime.core.errors import InputError
from duetime.core.numbers import Exact, named_number, whole_number
from duetime.core.shops.tables import Records
from duetime.instances.published.lines import WEIGHTS, Line, is_count, table_of
from duetime.instances.schemas import JOBS
from duetime.instances.tables.table import TIME_ON, Table

_BLOCKS = {"Process Times:": "processing_time", "Weights:": "weight", "Duedates:": "due_date"}


def with_setups(lines: list[Line]) -> tuple[Table, dict[str, Any]]:
    """Cicirello's labelled blocks. A setup's line is `i j s`, with jobs from 0, and −1 for the start."""
    blocks: dict[str, list[Line]] = {}
    label = ""
    for row, words in lines:
        if words[0][0].isalpha():
            label = " ".join(words)
        else:
            blocks.setdefault(label, []).append((row, words))
    if label != "End Problem Specification" or blocks.keys() != {*_BLOCKS, "Setup Times:"}:
        raise InputError(
            f"expected the blocks {' '.join(_BLOCKS)} Setup Times: and End Problem Specification"
        )
    stated = next((words[-1] for _, words in lines if words[:2] == ["Problem", "Size:"]), "")
    names = numbered(whole_number("the Problem Size", stated, 1, MOST_JOBS))
    parts = [
        table_of((blocks[name][0][0] - 1, [stated]), blocks[name], (role,)) for name, role in _BLOCKS.items()
    ]
    job, rows = {"-1": None} | {str(j): name for j, name in enumerate(names)}, []
    for row, words in blocks["Setup Times:"]:
        if len(words) != 3 or words[0] not in job or not job.get(words[1]):
            raise InputError(f"row {row}: expected two of the jobs 0 to {len(names) - 1} and a setup time")
        rows.append({"from": job[words[0]], "to": job[words[1]], "time": words[2]})
    setups = Records("the setup times", [row for row, _ in blocks["Setup Times:"]], rows)
    table = Table(
        JOBS, {role: cells for part in parts for role, cells in part.columns.items()}, parts[0].rows
    )
    return table, {"objective": objectives.TARDINESS, "machines": 1, "changeovers": setups}


def is_landing(lines: list[Line]) -> bool:
    (_, head), count = lines[0], sum(len(words) for _, words in lines)
    return (
        len(head) == 2
        and is_count(head[:1])
        and len(lines) > 1
        and len(lines[1][1]) == 6
        and count == 2 + int(head[0]) * (6 + int(head[0]))
    )


def landing(lines: list[Line]) -> tuple[Table, dict[str, Any]]:
    """OR-Library's aircraft. A landing is a job's start, and planes with equal separations are a family."""
    words, n = [(row, word) for row, line in lines for word in line][2:], int(lines[0][1][0])
    planes = [words[j * (6 + n) : (j + 1) * (6 + n)] for j in range(n)]
    numbers = [[named_number(f"row {row}: a value", word) for row, word in plane] for plane in planes]
    gaps = [plane[6:] for plane in numbers]
    length = min((gaps[i][j] for i in range(n) for j in range(n) if i != j), default=1)
    members: list[list[int]] = []
    for j in range(n):
        if (family := next((family for family in members if _are_alike(gaps, family, j)), None)) is None:
            members.append(family := [])
        family.append(j)
    names = {j: f"F{k + 1}" for k, family in enumerate(members) for j in family}
    rows = [
        {"from": names[i], "to": names[j], "time": gaps[i][j] - length}
        for i, j in ((before[0], after[-1]) for before in members for after in members)
        if i != j
    ]
    columns: dict[str, list[Any]] = {
        "processing_time": [length] * n,
        "release_date": [plane[1] for plane in numbers],
        "due_date": [plane[2] + length for plane in numbers],
        "hard_deadline": [plane[3] + length for plane in numbers],
        **{role: [plane[4 + k] for plane in numbers] for k, role in enumerate(WEIGHTS)},
        "family": [names[j] for j in range(n)],
    }
    table = Table(JOBS, columns, [plane[0][0] for plane in planes])
    if _binds_beyond_neighbours(rows, length):
        raise InputError("some separations bind beyond the next plane, which setups cannot express")
    return table, {"changeovers": Records("the separations", range(1, len(rows) + 1), rows)}


def _are_alike(gaps: list[list[Exact]], family: list[int], j: int) -> bool:
    """Whether plane `j` has the separations of a family, whose members all have one between them."""
    i, inner = family[0], gaps[family[0]][family[1] if len(family) > 1 else j]
    return gaps[i][j] == gaps[j][i] == inner and all(
        gaps[i][k] == gaps[j][k] and gaps[k][i] == gaps[k][j] for k in range(len(gaps)) if k not in (i, j)
    )


def _binds_beyond_neighbours(rows: list[dict[str, Any]], length: Exact) -> bool:
    setups = {(row["from"], row["to"]): row["time"] for row in rows}
    long, families = [pair for pair, time in setups.items() if time > length], {pair[0] for pair in setups}
    return any(
        setups[a, b] > setups[a, via] + length + setups[via, b]
        for a, b in long
        for via in families
        if (a, via) in setups and (via, b) in setups
    )


def _numbers(lines: list[Line]) -> list[list[Exact]]:
    return [
        [
            int(word)
            if word.isascii() and word.isdigit() and len(word) < 10
            else named_number(f"row {row}: a value", word)
            for word in words
        ]
        for row, words in lines
    ]


def _has_shape(lines: list[Line], widths: list[int]) -> bool:
    return [len(words) for _, words in lines] == widths


def _changeovers(
    lines: list[Line], names: Sequence[str], key: str, matrix: list[list[Exact]], **more: str
) -> Records:
    """A square matrix, with `from` down the side."""
    pairs = list(permutations(range(len(names)), 2))
    rows = [{"from": names[i], "to": names[j], key: matrix[i][j], **more} for i, j in pairs]
    return Records("the setups", [lines[i][0] for i, _ in pairs], rows)


def is_unrelated(lines: list[Line]) -> bool:
    return len(lines[0][1]) == 3 and any(words == ["SSD"] for _, words in lines)


def unrelated(lines: list[Line]) -> tuple[Table, dict[str, Any]]:
    """Vallada and Ruiz's: each job's machines and times, and a matrix of setups for each machine."""
    n, m = (whole_number("a count in the first line", word, 1, len(lines)) for word in lines[0][1][:2])
    if len(lines) != 3 + n + m * (n + 1) or not _has_shape(
        lines, [3, 1, *[2 * m] * n, 1, *[1, *[n] * n] * m]
    ):
        raise InputError(f"expected {n} lines of {m} machines and times, SSD, and {m} matrices of {n} × {n}")
    jobs, names, machines = lines[2 : 2 + n], numbered(n), [f"M{i}" for i in range(m)]
    for row, words in jobs:
        if words[::2] != [*map(str, range(m))]:
            raise InputError(f"row {row}: expected the machines 0 to {m - 1} in order, each with its time")
    blocks = []
    for i, machine in enumerate(machines):
        label, *block = lines[3 + n + i * (n + 1) :][: n + 1]
        if label[1] != [machine]:
            raise InputError(f"row {label[0]}: expected {machine}")
        blocks.append(_changeovers(block, names, "time", _numbers(block), machine=machine))
    setups = Records(
        "the setups", [k for b in blocks for k in b.numbers], [r for b in blocks for r in b.rows]
    )
    columns = {TIME_ON + name: [words[2 * i + 1] for _, words in jobs] for i, name in enumerate(machines)}
    table = Table(
        JOBS, columns, [row for row, _ in jobs], stand_ins=dict.fromkeys(columns, "processing_time")
    )
    return table, {"objective": objectives.MAKESPAN, "machines": machines, "changeovers": setups}


def is_time_windows(lines: list[Line]) -> bool:
    n = (len(lines) - 1) // 2
    return n > 1 and lines[0][1] == [str(n)] and _has_shape(lines[1:], [n] * n + [2] * n)


def time_windows(lines: list[Line]) -> tuple[Table, dict[str, Any]]:
    """Ascheuer's: node 0 is no job, and the time to it from a job is that job's length."""
    n = int(lines[0][1][0]) - 1
    matrix, windows = _numbers(lines[2 : 2 + n]), _numbers(lines[-n:])
    lengths, setups = [row[0] for row in matrix], [[time - row[0] for time in row[1:]] for row in matrix]
    columns: dict[str, list[Any]] = {
        "processing_time": lengths,
        "release_date": [start for start, _ in windows],
        "hard_deadline": [last + length for (_, last), length in zip(windows, lengths, strict=True)],
    }
    changeovers = _changeovers(lines[2:], numbered(n), "time", setups)
    table = Table(JOBS, columns, [row for row, _ in lines[2 : 2 + n]])
    return table, {"objective": objectives.MAKESPAN, "machines": 1, "changeovers": changeovers}


def is_pigment(lines: list[Line]) -> bool:
    if len(lines) < 5 or not (is_count(lines[0][1]) and is_count(lines[1][1])):
        return False
    periods, products = int(lines[0][1][0]), min(len(lines), int(lines[1][1][0]))
    shape = [periods] * products + [1] + [products] * products
    is_binary = all(set(words) <= {"0", "1"} for _, words in lines[2 : 2 + products])
    return is_binary and _has_shape(lines[2 : 2 + len(shape)], shape) and len(lines) <= 3 + len(shape)


def pigment(lines: list[Line]) -> tuple[Table, dict[str, Any]]:
    """CSPLib's lot sizing: each demand is a job of length 1. The last line, a known cost, is not read."""
    products = int(lines[1][1][0])
    names, costs = [f"P{k + 1}" for k in range(products)], lines[3 + products : 3 + 2 * products]
    demands = [
        (row, name, period)
        for name, (row, words) in zip(names, lines[2:], strict=False)
        for period, word in enumerate(words, start=1)
        if word == "1"
    ]
    count, periods = len(demands), [period for _, _, period in demands]
    columns: dict[str, list[Any]] = {
        "processing_time": [1] * count,
        "due_date": periods,
        "hard_deadline": [*periods],
        "earliness_weight": lines[2 + products][1] * count,
        "tardiness_weight": [0] * count,
        "family": [name for _, name, _ in demands],
    }
    objective = f"{objectives.EARLINESS_TARDINESS} + {objectives.SETUP_COST}"
    problem = {
        "objective": objective,
        "machines": 1,
        "changeovers": _changeovers(costs, names, "cost", _numbers(costs)),
    }
    return Table(JOBS, columns, [row for row, _, _ in demands]), problem
