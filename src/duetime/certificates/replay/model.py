"""The instance in whole numbers: classes of machines, each with its own tick, in working time (fact 1)."""

from bisect import bisect_left
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from duetime.certificates.replay.kinds import ALPHA, CAP, FORBIDDEN, INFINITY, Ints, Kind, costs
from duetime.certificates.replay.units import Units
from duetime.certificates.verifier import TooLarge
from duetime.core import objectives
from duetime.core.instance import Instance, data_of
from duetime.core.objectives import Subproblem

MOST_GROUPS = 500


class _Setups(NamedTuple):
    group: Ints  # by job
    time: Ints  # by the groups before and after. No job follows itself: that is −1
    price: Ints


class Model:
    """`factors` turn each class's costs into multiples of `unit`. `in_full` uses Python's integers."""

    def __init__(
        self, instance: Instance, subproblem: Subproblem | None = None, in_full: bool = False
    ) -> None:
        data, n, self._in_full = data_of(instance), len(instance), in_full
        self._data, self._units = data, (units := Units(instance, subproblem))
        self._shop, self.ticks, self.unit, self.factors = (
            units.shop,
            units.ticks,
            units.cost,
            units.class_factors,
        )
        # Beyond all times and costs, and all setups.
        self.never = (
            INFINITY**3 * self.unit.denominator * units.common_tick.denominator if in_full else INFINITY
        )
        self.forbidden = self.never if in_full else FORBIDDEN
        self.jobs, self.is_identical = n, data.shop is None
        self.sizes = [
            min(n, len(machines) if data.shop else instance.machines) for machines in self._shop.classes
        ]
        rejection = units.factors.get(objectives.REJECTION, 0)
        self.rejections = {
            j: rejection * price // self.unit for j, price in data.rules.rejection_cost.items()
        }
        self.horizon = (
            None if instance.horizon is None else int(data.on_grid(instance.horizon) // self.ticks[0])
        )
        self.selects = self.horizon is None and units.is_single and units.terms[0].cap_rule is not None
        self._may_go_last = np.full(n, self.selects and not self._shop.forbids)  # fact 3
        self._may_go_last[self._shop.rules.timed_jobs] = False
        self.kinds, self._free_ends, self._last_ends = map(
            list, zip(*map(self._kind, range(len(self.ticks))), strict=True)
        )
        least_caps = self._least([kind.terms[0, CAP] for kind in self.kinds]) if self.selects else []
        self.caps = {j: least_caps[j] for j in np.flatnonzero(self._may_go_last).tolist()}
        self.caps |= {j: min(price, self.caps.get(j, price)) for j, price in self.rejections.items()}

    def _whole(self, values: Iterable[Any], unit: Fraction, most: int = 1 << 50) -> Ints:
        counts = [Fraction(value or 0) / unit for value in values]
        assert all(count.denominator == 1 for count in counts)
        if not self._in_full and any(abs(count) >= most for count in counts):
            raise TooLarge("the times are too fine to check")
        return np.array([count.numerator for count in counts], dtype=object if self._in_full else np.int64)

    def _least(self, costs: list[Any]) -> list[int]:
        """For each job, the least of some costs over the classes that can run it."""
        pairs = list(zip(self.kinds, costs, self.factors, strict=True))
        return [
            min(int(each[j]) * factor for kind, each, factor in pairs if kind.length[j])
            for j in range(self.jobs)
        ]

    def _setups(self, i: int, tick: Fraction) -> _Setups:
        shop, numbers, factors = self._shop, dict[Any, int](), self._units.factors
        jobs = [j for j in range(self.jobs) if shop.time(j, i)]
        group, nothing = np.zeros(self.jobs, dtype=np.int64), self._whole([0, 0], tick).reshape(2, 1)
        rates = {
            objectives.SETUP_TIME: shop.setup,
            objectives.SETUP_COST: shop.setup_cost,
            objectives.CHANGEOVERS: shop.changes_over,
        }
        priced = [(factors[name], rate) for name, rate in rates.items() if name in factors]
        if not jobs or not (shop.has_setups or priced):
            return _Setups(group, nothing, nothing)
        own = shop.costs.by_job if shop.costs and objectives.SETUP_COST in factors else [0] * self.jobs
        traits = ((shop.family[j], shop.setup_time[j] or 0, own[j] or 0) for j in jobs)
        group[jobs] = [numbers.setdefault(each, len(numbers)) for each in traits]
        if len(numbers) > MOST_GROUPS:
            raise TooLarge(f"the jobs have more than {MOST_GROUPS} different setups")
        members = [jobs[k] for k in np.unique(group[jobs], return_index=True)[1]]
        pairs, shape = [(i, before, j) for before in [*members, None] for j in members], (-1, len(members))
        setup = self._whole((shop.setup(*pair) for pair in pairs), tick).reshape(shape)
        price = self._whole(
            (sum(k * rate(*pair) for k, rate in priced) for pair in pairs), self.unit, INFINITY
        )
        setup[np.reshape([not shop.allows(*pair) for pair in pairs], shape)] = self.forbidden
        alone = np.flatnonzero(np.bincount(group[jobs]) == 1)
        setup[alone, alone] = -1
        return _Setups(group, setup, price.reshape(shape))

    def _limits(self, i: int, tick: Fraction, time: Ints, release: Ints) -> tuple[Ints, Ints]:
        """Return the deadlines and the last ends, and raise each `release` to its job's fixed start."""
        rules, machine, columns = self._shop.rules, self._shop.machines[i], self._data.columns
        deadline, last_end = np.full((2, self.jobs), self.never, dtype=time.dtype)
        for j in (j for j in rules.timed_jobs if time[j]):
            if j in rules.hard_deadline:
                given = rules.hard_deadline[j]
                deadline[j], last_end[j] = self._whole([given, machine.breaks.worked(given)], tick)
            for start in rules.starts(j):
                worked = self._whole([machine.breaks.worked(start)], tick)[0]
                is_possible = start >= max(columns["release_date"][j], machine.available, *rules.starts(j))
                release[j], last_end[j] = (
                    max(release[j], worked),
                    min(last_end[j], worked + time[j] if is_possible else 0),
                )
        for name, limit in self._units.limits.items():  # fact 13
            for j in range(self.jobs):
                if name == objectives.MAKESPAN or j not in self._data.undated:
                    latest = limit + (0 if name == objectives.MAKESPAN else columns["due_date"][j])
                    last_end[j] = min(int(last_end[j]), max(0, machine.breaks.worked(latest) // tick))
        return deadline, last_end

    def _terms(self, c: int, time: Ints) -> tuple[Ints, Ints]:
        """Return the class's table of terms, and by term and job the end before which a job is early."""
        tick, breaks = self.ticks[c], self._shop.machines[self._shop.classes[c][0]].breaks
        terms, wished = (
            np.zeros((0, 6, self.jobs), dtype=time.dtype),
            np.zeros((0, self.jobs), dtype=time.dtype),
        )
        for cap_rule, dates, weights in self._units.terms:
            rate = self.unit * self.factors[c] / (1 if cap_rule == "weight" else tick)
            alpha, beta = (self._whole(column, rate, INFINITY) for column in weights)
            worked = [self._whole(map(breaks.worked, column), tick) for column in dates]
            # Late work counts only working time.
            earliest, due = worked if cap_rule == "work" else (self._whole(column, tick) for column in dates)
            cap = {
                "work": beta * time,
                "weight": beta,
                None: (1 + alpha + beta) * self.never if self._in_full else 0 * beta + (1 << 62),
            }
            rows = earliest, due, alpha, beta, cap[cap_rule], 0 * beta + (cap_rule != "work")
            terms, wished = np.concatenate([terms, [rows]]), np.vstack([wished, worked[0] * (alpha > 0)])
        return terms, wished

    def _kind(self, c: int) -> tuple[Kind, Ints, Ints]:
        """Also return by term the end from which a job's cost no longer falls, and its last end (fact 2)."""
        i, tick, factors = self._shop.classes[c][0], self.ticks[c], self._units.factors
        machine = self._shop.machines[i]
        time = self._whole((self._shop.time(j, i) for j in range(self.jobs)), tick)
        (group, setup, price), (terms, wished) = self._setups(i, tick), self._terms(c, time)
        release = self._whole(map(machine.breaks.worked, self._data.columns["release_date"]), tick)
        available = int(self._whole([machine.breaks.worked(machine.available)], tick)[0])
        deadline, last_end = self._limits(i, tick, time, release)
        first_end = np.maximum(release, available) + time
        free_ends = np.maximum(first_end, np.minimum(last_end, wished))
        settled = int((np.vstack([first_end, free_ends]) - time)[:, time > 0].max(initial=0))
        total, longest = (
            sum(time.tolist()),
            np.where(setup == self.forbidden, 0, setup).max(axis=0, initial=0),
        )
        last = np.full_like(time, settled + total + sum(longest[group][time > 0].tolist()))
        if self.is_identical:
            last = settled + (total - time) // self.sizes[0] + time
        if self.horizon is not None:
            last[:] = min(total, self.horizon)
        useful = last_end
        if self.selects:
            cap_rule, (_, closes), _ = self._units.terms[0]
            late = self._whole(map(machine.breaks.worked, closes), tick) + time * (cap_rule == "work")
            useful = np.where(self._may_go_last, late, last_end)
        last = np.minimum(last, useful[time > 0].max(initial=0))
        lead = np.where(setup < 0, self.forbidden, setup).min(axis=0) % self.forbidden
        length = (time + lead[group]) * (time > 0)
        setup = np.where(setup == self.forbidden, setup, np.maximum(0, setup - lead))
        if not setup.any() and not price.any():
            group, (setup, price) = np.zeros_like(group), np.zeros((2, 2, 1), dtype=time.dtype)
        points, paused = (
            self._whole(column, tick) for column in (machine.breaks.points, machine.breaks.paused)
        )
        rate = factors.get(objectives.WORK, 0) + factors.get(objectives.MACHINE_COST, 0) * machine.cost_rate
        fee = int(self._whole([rate * tick], self.unit, INFINITY)[0])
        span = sum(
            int(np.abs(times).max(initial=0)) for times in (terms[:, :ALPHA], last, free_ends, paused, time)
        )
        if (
            span * (1 + fee + sum(terms[:, ALPHA:CAP].max(axis=2).ravel().tolist())) >= 1 << 62
            and not self._in_full
        ):
            raise TooLarge("the costs are too large to check")
        gapless = self.horizon is not None or (
            self.is_identical and not self.selects and settled == 0
        )  # fact 4
        tables = length, first_end, group, setup, price, terms, fee * time, points, paused, deadline, last_end
        return Kind(gapless, available, *tables), free_ends, last

    def loads(self) -> tuple[int, int]:
        """The least and the greatest end of a machine that never waits (fact 4)."""
        lengths, machines, last = self.kinds[0].length.tolist(), self.sizes[0], int(self._last_ends[0].max())
        first = sum(lengths) - (machines - 1) * last
        if self.horizon is None:
            first = max(first, -(((machines - 1) * max(lengths) - sum(lengths)) // machines))
        return max(first, min(lengths)), last

    def _least_between(self, c: int, j: Any, low: Any, high: Any) -> Any:
        """At most what a job costs between two ends. Each term falls up to its free end, and then rises."""
        kind, total = self.kinds[c], 0
        for k, free_end in enumerate(self._free_ends[c]):
            alone = kind._replace(terms=kind.terms[k : k + 1])
            end = np.minimum(np.minimum(np.maximum(free_end[j], low), high), kind.last_end[j])
            total = total + costs(alone, j, end) - kind.fee[j]
        return np.where(low > kind.last_end[j], INFINITY, total + kind.fee[j])

    def least_costs(self) -> list[int]:
        """At most what each job would cost with the machine of its choice to itself."""
        jobs = np.arange(self.jobs)
        least = self._least(
            [self._least_between(c, jobs, k.first_end, k.last_end) for c, k in enumerate(self.kinds)]
        )
        return [min(own, self.rejections.get(j, own)) for j, own in enumerate(least)]

    def windows(self, most: int) -> list[list[tuple[range, int]]]:
        """By class and job: its ends in the best schedule, if that costs at most `most`, and its own most."""
        least = self.least_costs()
        spare = most - sum(least)
        return [
            [self._window(c, j, spare + least[j]) for j in range(self.jobs)] for c in range(len(self.kinds))
        ]

    def _window(self, c: int, j: int, most: int) -> tuple[range, int]:
        kind, g = self.kinds[c], self.kinds[c].group[j]
        if j in self.caps:
            time, price = ((table - table[:, g, None] - table[g]).max() for table in (kind.setup, kind.price))
            most = most if kind.length[j] < time or price > 0 else min(most, self.caps[j] - 1)  # fact 3
        first, most = (
            max(int(kind.first_end[j]), kind.available + int(kind.length[j])),
            most // self.factors[c],
        )
        ends = range(first, int(min(self._last_ends[c][j], kind.last_end[j])) + 1 if kind.length[j] else 0)
        low = bisect_left(ends, True, key=lambda end: bool(self._least_between(c, j, first, end) <= most))
        high = bisect_left(ends, True, key=lambda end: bool(self._least_between(c, j, end, ends[-1]) > most))
        return ends[low:high], most
