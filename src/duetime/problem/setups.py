"""A shop's setups in whole numbers, in memory that grows only with the user's own table."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from duetime.core.arrays import FORBIDDEN_SETUP, Ints
from duetime.core.shops.shop import Shop

NO_FAMILY = 0
UNLISTED = -1
# Up to this many entries, or to a few for each row of the user's, the tables are also laid out in full.
_SMALL_MATRIX, _ENTRIES_PER_ROW = 2_000_000, 4


class Setups(NamedTuple):
    """Times are in the shop's base ticks. Families are numbered, those in a changeover table first.

    Table 0 holds the rows for all machines, and each further one those for one class of machines.
    """

    family: Ints  # by job
    own: Ints  # by job: its `setup_time`
    listed: int  # how many families, with NO_FAMILY, the tables know
    keys: Ints  # sorted: `(table·listed + before)·listed + after`
    times: Ints
    matrix: Ints  # the time or UNLISTED by key, with table 0 filled in below the others; or empty
    forbidden: int  # the time of a forbidden changeover

    @classmethod
    def none(cls, jobs: int, forbidden: int = FORBIDDEN_SETUP) -> "Setups":
        nothing, zeros = np.zeros(0, dtype=np.int64), np.zeros(jobs, dtype=np.int64)
        return cls(zeros, zeros.astype(_type_for(forbidden)), 0, nothing, nothing, nothing, forbidden)

    def subset(self, jobs: Ints) -> "Setups":
        return self._replace(family=self.family[jobs], own=self.own[jobs])

    def between(self, table: int, before: Any, jobs: Any) -> Ints:
        """The setups before `jobs`, after the families `before`."""
        before, after = np.broadcast_arrays(before, self.family[jobs])
        found = np.where(before == after, 0, self.own[jobs])
        for level in sorted({0, table}) if len(self.keys) else ():
            key = (level * self.listed + before) * self.listed + after
            place = np.minimum(np.searchsorted(self.keys, key), len(self.keys) - 1)
            is_listed = (self.keys[place] == key) & (before < self.listed) & (after < self.listed)
            found = np.where(is_listed, self.times[place], found)
        return found

    def longest(self, table: int) -> Ints:
        """For each job, a time that no allowed setup before it exceeds."""
        most = np.zeros(self.family.max() + self.listed + 1, dtype=self.own.dtype)
        level = self.keys // self.listed**2
        applies = ((level == 0) | (level == table)) & (self.times < self.forbidden)
        np.maximum.at(most, self.keys[applies] % self.listed, self.times[applies])
        return np.maximum(self.own, most[self.family])


def _type_for(forbidden: int) -> Any:
    return np.int64 if forbidden == FORBIDDEN_SETUP else object


def number_setups(
    shop: Shop, machines: list[int], tick: Fraction, has_families: bool, forbidden: int = FORBIDDEN_SETUP
) -> tuple[Setups, list[int], list[int]]:
    """Return the setups, and for each of these machines its table and its initial family.

    Without `has_families`, all jobs count as one family.
    """
    if not has_families:
        return Setups.none(len(shop.work), forbidden), [0] * len(machines), [NO_FAMILY] * len(machines)
    initial = [shop.machines[i].initial for i in machines]
    present, tables, table_of = {None, *initial, *shop.family}, [shop.changeovers], []
    for i in machines:
        machine = shop.machines[i]
        own = {
            **(machine.changeovers or {}),
            **dict.fromkeys(sorted(machine.forbidden, key=str), forbidden * tick),
        }
        table_of.append(len(tables) if own else 0)
        tables += [own] if own else []
    rows = [
        (level, *pair, time)
        for level, table in enumerate(tables)
        for pair, time in table.items()
        if present.issuperset(pair)
    ]
    number = {
        name: k for k, name in enumerate(dict.fromkeys([None, *(name for row in rows for name in row[1:3])]))
    }
    listed = len(number)
    for name in (*shop.family, *initial):
        number.setdefault(name, len(number))
    keys = np.array(
        [(level * listed + number[a]) * listed + number[b] for level, a, b, _ in rows], dtype=np.int64
    )
    dtype = _type_for(forbidden)
    times, order = in_ticks([row[3] for row in rows], tick, dtype), np.argsort(keys)
    matrix = np.zeros((0, 0), dtype=np.int64)
    if len(tables) * listed**2 <= max(_SMALL_MATRIX, _ENTRIES_PER_ROW * len(rows)):
        matrix = np.full((len(tables), listed**2), UNLISTED, dtype=dtype)
        matrix.flat[keys] = times
        matrix = np.where(matrix == UNLISTED, matrix[0], matrix)
    family, own_times = (
        np.array([number[name] for name in shop.family]),
        in_ticks(shop.setup_time, tick, dtype),
    )
    setups = Setups(family, own_times, listed, keys[order], times[order], matrix.ravel(), forbidden)
    return setups, table_of, [number[name] for name in initial]


def in_ticks(values: Any, tick: Fraction, dtype: Any = np.int64) -> Ints:
    """Divide by a tick that divides them all. None gives 0."""
    above, below = tick.as_integer_ratio()
    return np.array(
        [value.numerator * below // (value.denominator * above) if value else 0 for value in values],
        dtype=dtype,
    )
