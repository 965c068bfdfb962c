"""Follow a proof's steps. Each *case* holds the best schedule, if it costs less than the target and is there.

Nothing in a step is trusted. Wrong numbers can only leave a case open, which lowers the bound.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from duetime.certificates.replay.cells import Cells, add
from duetime.certificates.replay.model import INFINITY, Ints, Model
from duetime.certificates.replay.network import Network
from duetime.certificates.replay.sweep import Ways, cheapest
from duetime.certificates.verifier import TooLarge
from duetime.core.instance import Instance

MOST_WORK = 2 * 10**11  # about one for each visit of a cell or an arc
MOST_WAITING = 400_000_000  # cells and arcs, in the cases that wait for their turn


@dataclass(frozen=True)
class Case:
    parts: list[Any]  # by class: its Cells, or later its Network
    ends: Ints  # the range of each machine's end, if they never wait; they are sorted by end
    caps: Ints  # what rejecting each job costs, in scale, or INFINITY
    value: int = 0  # its bound, in scale


class Labels(NamedTuple):
    weight: Ints
    ahead: Ints
    behind: Ints  # less the best path of the machine, so that `ahead` plus this is a rise
    closing: Ints


class Replay:
    def __init__(self, instance: Instance, target: int, scale: int, haste: list[list[int]]) -> None:
        self.model, self._target, self._scale, self._work = Model(instance), target, scale, 0
        self._most, self._haste = (target - 1) * scale, np.array(haste, dtype=np.int64)
        if self._haste.shape != (len(self.model.kinds), len(instance)):
            raise ValueError("its haste does not fit the problem")

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > MOST_WORK:
            raise TooLarge("the proof is too long to check")

    def _first_case(self, largest: int) -> Case:
        """`largest` is the greatest size of a multiplier."""
        model, windows = self.model, self.model.windows(self._target - 1)
        # No path has more jobs than this, so that no sum below can overflow or come near INFINITY.
        longest = model.jobs + max(
            (max(w.stop for w in each if w) - min(w.start for w in each if w))
            // int(kind.length[kind.length > 0].min())
            + 1
            if any(each)
            else 0
            for kind, each in zip(model.kinds, windows, strict=True)
        )
        if (self._target * self._scale + largest) * longest * (sum(model.sizes) + 1) >= INFINITY // 2:
            raise TooLarge("its numbers are too large to check")
        rows = zip(model.kinds, windows, model.factors, strict=True)
        parts = [Cells.within(kind, each, factor * self._scale) for kind, each, factor in rows]
        caps = [
            cap * self._scale if cap < self._target else INFINITY
            for cap in model.caps or [INFINITY] * model.jobs
        ]
        ends = np.tile(model.loads() if model.kinds[0].gapless else (0, 0), (model.sizes[0], 1))
        return Case(parts, ends, np.array(caps))

    def _label(self, case: Case, multipliers: Ints) -> tuple[int, list[Labels]]:
        """Fact 6: pay each job its multiplier, and give each machine its best path."""
        value, labels = sum(np.minimum(multipliers, case.caps).tolist()), []
        for part, size in zip(case.parts, self.model.sizes, strict=True):
            self._spend(3 * part.size)
            weight = add(part.cost, -np.append(multipliers, 0)[part.job])
            ahead, closes, closing = part.ahead(weight), part.closes, np.full(len(weight), INFINITY)
            ranges, counts = (
                np.unique(case.ends, axis=0, return_counts=True) if part.kind.gapless else ([(0, 0)], [size])
            )
            for (low, high), count in zip(ranges, counts, strict=True):
                may_stop = (low <= closes) & (closes <= high)
                # Before there is a network, the empty path has no place of its own.
                is_bare = isinstance(part, Cells) and not part.kind.gapless
                best = int(ahead[may_stop].min(initial=0 if is_bare else INFINITY))
                if best == INFINITY:
                    return INFINITY, []
                value, closing[may_stop] = value + int(count) * best, np.minimum(closing[may_stop], -best)
            labels.append(Labels(weight, ahead, part.behind(weight, closing), closing))
        return value, labels

    def _fix(self, case: Case, multipliers: Ints) -> Case:
        value, labels = self._label(case, multipliers)
        if value > self._most:
            return replace(case, value=value)
        parts = [
            part.kept(*found[:3], self._most - value) for part, found in zip(case.parts, labels, strict=True)
        ]
        return replace(case, parts=parts, value=max(value, case.value))

    def _join(self, case: Case, multipliers: Ints) -> Case:
        (value, labels), parts = self._label(case, multipliers), []
        for cells, haste, found in zip(case.parts, self._haste, labels, strict=True):
            self._spend(len(cells.job) * self.model.jobs * len(cells.kind.setup) // 8)
            room = self._most - value - found.weight - found.behind
            parts.append(Network.joining(cells, haste, found.ahead, room))
        return replace(case, parts=parts)

    def _sweep(self, case: Case, multipliers: Ints) -> Case:
        """Put the classes' nodes into the order of real time, list each one's ways on, and sweep."""
        (value, labels), model, columns, ways, firsts = (
            self._label(case, multipliers),
            self.model,
            [],
            [],
            [0],
        )
        for c, (net, found) in enumerate(zip(case.parts, labels, strict=True)):
            kind, (tail, head), stops = net.kind, net.arcs.T, np.flatnonzero(found.closing < INFINITY)
            when = (net.end + kind.paused[np.searchsorted(kind.points, net.end)]) * float(model.ticks[c])
            # Only one machine that may wait is compared across different times.
            stretch = np.clip(net.end, -1, 1 << 40) * (kind.gapless or sum(model.sizes) > 1)
            place = (stretch * len(kind.setup) + kind.group[net.job]) * len(model.kinds) + c
            place = np.where(net.job < 0, -2 - c, place)
            columns.append(
                (when, net.job, net.end, place, net.cost, self._haste[c, net.job] * (net.job >= 0))
            )
            ways.append(
                (firsts[c] + tail, firsts[c] + head, (found.weight + found.behind)[head] - found.behind[tail])
            )
            ways.append((firsts[c] + stops, np.full(len(stops), -1), (found.closing - found.behind)[stops]))
            firsts.append(firsts[c] + len(net.job))
        stop = [np.inf], [-1], [-1], [-1], [0], [0]
        when, job, end, place, cost, haste = map(np.concatenate, zip(*columns, stop, strict=True))
        order = np.argsort(when, kind="stable")
        number, (tail, head, rise) = np.argsort(order), map(np.concatenate, zip(*ways, strict=True))
        by_tail, moment = np.argsort(number[tail]), end * (job >= 0)
        delay = haste * moment * (int(haste.max()) * int(moment.max()) * model.jobs < INFINITY)
        first = np.searchsorted(number[tail][by_tail], np.arange(len(job) + 1))
        rejecting = np.where(case.caps < INFINITY, np.maximum(0, case.caps - multipliers), INFINITY)
        by_node = (column[order] for column in (job, end, place, cost, delay))
        listed = Ways._make(
            [*by_node, first, number[head][by_tail], rise[by_tail], case.caps, rejecting, self._most - value]
        )
        starts = np.repeat(number[firsts[:-1]], model.sizes).tolist()
        return replace(case, value=max(case.value, cheapest(listed, starts, self._spend)))

    def _by_job(self, case: Case, j: int, ticks: list[int], is_early: bool) -> Case:
        """The job ends by the tick of its class, or else it ends later or is rejected."""
        parts = [
            part._replace(
                cost=np.where((part.job == j) & ((part.end > tick) == is_early), INFINITY, part.cost)
            )
            for part, tick in zip(case.parts, ticks, strict=True)
        ]
        return replace(
            case, parts=parts, caps=np.where((np.arange(len(case.caps)) == j) & is_early, INFINITY, case.caps)
        )

    def _by_machine(self, case: Case, k: int, tick: int, is_early: bool) -> Case:
        """Machine `k`, counted from 0 in the order of their ends, ends by the tick or later (fact 4)."""
        (low, high), total = case.ends.T.tolist(), sum(self.model.kinds[0].length.tolist())
        for i in range(k + 1) if is_early else range(k, len(low)):
            low[i], high[i] = (low[i], min(high[i], tick)) if is_early else (max(low[i], tick + 1), high[i])
        for i in range(len(low)):
            high[i] = min(high[i], (total - sum(low[:i])) // (len(low) - i))
            low[i] = max(low[i], -((sum(high[i + 1 :]) - total) // (i + 1)))
        low, high = list(accumulate(low, max)), list(accumulate(high[::-1], min))[::-1]
        if any(map(int.__gt__, low, high)) or not sum(low) <= total <= sum(high):
            return replace(case, value=INFINITY)
        return replace(case, ends=np.column_stack([low, high]))

    def _take(self, case: Case, name: str, numbers: list[int]) -> list[Case]:
        """Return the cases that one step makes of a case; the last of them comes next."""
        model, is_joined = self.model, isinstance(case.parts[0], Network)
        if name == "job" and len(numbers) == 1 + len(model.kinds) and 0 <= numbers[0] < model.jobs:
            return [self._by_job(case, numbers[0], numbers[1:], is_early) for is_early in (False, True)]
        if (
            name == "machine"
            and len(numbers) == 2
            and model.kinds[0].gapless
            and 0 <= numbers[0] < model.sizes[0]
        ):
            return [self._by_machine(case, numbers[0], numbers[1], is_early) for is_early in (False, True)]
        if name not in ("fix", "sweep" if is_joined else "join") or len(numbers) != model.jobs:
            raise ValueError(f"a step {name!r} does not fit the problem, or its place in the proof")
        case = self._fix(case, multipliers := np.array(numbers, dtype=np.int64))
        if case.value <= self._most and name != "fix":
            case = self._sweep(case, multipliers) if is_joined else self._join(case, multipliers)
        return [case]

    def bound(self, steps: list[list[Any]]) -> Fraction:
        """The steps of a split's early side come first. Each `leaf` ends a case, and the last one all."""
        sizes = (
            abs(number) for name, *numbers in steps if name in ("fix", "join", "sweep") for number in numbers
        )
        cases, least, closed = [self._first_case(max(sizes, default=0))], self._target, 0
        for name, *numbers in steps:
            if closed or cases[-1].value > self._most:  # the steps of a case that is closed are skipped
                closed = (closed or 1) + (name in ("job", "machine")) - (name == "leaf")
                cases = cases if closed else cases[:-1]
            elif name == "leaf":
                least = min(least, -(-cases.pop().value // self._scale))
            else:
                cases += self._take(cases.pop(), name, numbers)
            if sum(part.size for case in cases for part in case.parts) > MOST_WAITING:
                raise TooLarge("the proof is too deep to check")
        assert not cases
        return least * self.model.unit
