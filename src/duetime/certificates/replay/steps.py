"""Follow a proof's steps. Each *case* holds the best schedule, if it costs less than the target and is there.

Nothing in a step is trusted. Wrong numbers can only leave a case open, which lowers the bound.
"""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np

from duetime.certificates.replay.cells import Cells, Labels, add
from duetime.certificates.replay.chains import exact_spans
from duetime.certificates.replay.kinds import INFINITY, Ints
from duetime.certificates.replay.mesh import Mesh, cut, network_on, pairs
from duetime.certificates.replay.model import Model
from duetime.certificates.replay.network import Network, urgency_of
from duetime.certificates.replay.sweep import Ways, cheapest
from duetime.certificates.verifier import TooLarge
from duetime.certificates.work import Work

MOST_WAITING = 400_000_000  # cells and arcs, in the cases that wait for their turn
MOST_SWEEPS = 4  # that run or wait


@dataclass(frozen=True)
class Case:
    parts: list[Any]  # by class: its Cells, or later its Network; none while it has `spans`
    ends: Ints  # the range of each machine's end, if they never wait; they are sorted by end
    caps: Ints  # what rejecting each job costs, or INFINITY
    scale: int
    largest: int = 0  # with multipliers up to this size, no sum overflows or comes near INFINITY
    bound: int = 0
    mesh: Mesh | None = None
    spans: Ints | None = None  # jobs, with first and last ends, that wait for a mesh

    @property
    def charges(self) -> Ints:
        """The caps, in scale."""
        return np.where(self.caps < INFINITY, self.caps * self.scale, INFINITY)

    @property
    def size(self) -> int:
        listed = (self.spans, self.mesh and self.mesh.job)
        return sum(part.size for part in self.parts) + sum(
            4 * each.size for each in listed if each is not None
        )

    @property
    def steps(self) -> tuple[str, ...]:
        """Those that can act on it."""
        if self.spans is not None:
            return ("mesh",)
        if self.mesh is None:
            return "job", "machine", "fix", "sweep" if isinstance(self.parts[0], Network) else "join"
        return "job", "machine", "fix", "mesh", "chains" if self.mesh.width > 1 else "sweep"


class Replay:
    def __init__(self, model: Model, target: int, scale: int, haste: list[list[int]], work: Work) -> None:
        self.model, self._target, self._scale, self._spend = model, target, scale, work.spend
        self._haste = np.array(haste, dtype=np.int64)
        if self._haste.shape != (len(self.model.kinds), model.jobs):
            raise ValueError("its haste does not fit the problem")
        self._urgency = [*map(urgency_of, self.model.kinds, haste)]
        self._pool = ThreadPoolExecutor(2)
        self._swept: list[Future[int]] = []  # the bounds of the cases that sweeps have taken over

    def _largest(self, longest: int, dearest: int) -> int:
        """For multipliers, if no path has more than `longest` costs and none of those passes `dearest`."""
        largest = INFINITY // 2 // ((longest + self.model.jobs) * (sum(self.model.sizes) + 1)) - dearest
        if largest < 0:
            raise TooLarge("its numbers are too large to check")
        return largest

    def _first_case(self, is_meshed: bool) -> Case:
        model, allowed = self.model, self.model.windows(self._target - 1)
        windows = [[ends for ends, _ in each] for each in allowed]
        caps = [model.caps.get(j, INFINITY) for j in range(model.jobs)]
        caps = [cap if cap < self._target else INFINITY for cap in caps]
        ends = np.tile(model.loads() if model.kinds[0].gapless else (0, 0), (model.sizes[0], 1))
        case = Case([], ends, np.array(caps), self._scale)
        if is_meshed and model.is_identical:
            spans = [(j, each[0], each[-1]) for j, each in enumerate(windows[0]) if each]
            return replace(case, spans=np.array(spans, dtype=np.int64).reshape(-1, 3).T)
        longest = max(
            (max(w.stop for w in each if w) - min(w.start for w in each if w))
            // int(kind.length[kind.length > 0].min())
            if any(each)
            else 0
            for kind, each in zip(model.kinds, windows, strict=True)
        )
        is_priced = any(kind.price.any() for kind in model.kinds)
        largest = self._largest(longest + 1, (1 + is_priced) * self._target * case.scale)
        rows = zip(model.kinds, allowed, model.factors, strict=True)
        parts = [Cells.within(kind, each, factor, case.scale, self._target) for kind, each, factor in rows]
        return replace(case, parts=parts, largest=largest)

    def _mesh(self, case: Case, numbers: list[int]) -> Case:
        scale, origin, width, *tolls = numbers
        if scale < 1 or not 1 <= width < 1 << 56 or len(tolls) % 2 or tolls[::2] != sorted(tolls[::2]):
            raise ValueError("a mesh needs a positive scale and width, and its tolls in the order of time")
        dearest, spans = self._target * scale + 2 * width * max(map(abs, tolls[1::2]), default=0), case.spans
        self._largest(0, dearest)
        if spans is None:
            assert case.mesh is not None
            (net,), (job, low, high) = case.parts, case.mesh[1:4]
            live = net.cell[(net.cell >= 0) & (net.cost < INFINITY)]
            spans = np.array([job[live], low[live], high[live]])
        table = np.array([tolls[::2], tolls[1::2]], dtype=np.int64)
        mesh = cut(self.model.kinds[0], spans, origin, width, table, self.model.loads()[0])
        self._spend(200 * len(mesh.job) + 10 * pairs(mesh))
        net = network_on(mesh, self._urgency[0], scale)
        # Each cell may bring a refund with it, and `chains` adds up the cells of a tick.
        longest = -2 * net.ahead(-1 * (net.cell >= 0)).min() + np.bincount(mesh.end).max(initial=0)
        return Case(
            [net], case.ends, case.caps, scale, self._largest(int(longest), dearest), case.bound, mesh
        )

    def _label(self, case: Case, multipliers: Ints) -> tuple[int, list[Labels]]:
        """Fact 6: pay each job its multiplier, and give each machine its best path.

        Return the *slack*: by how much, in scale, that bound may rise and stay below the target.
        """
        if np.abs(multipliers).max() > case.largest:
            raise TooLarge("its numbers are too large to check")
        slack = (self._target - 1) * case.scale - sum(np.minimum(multipliers, case.charges).tolist())
        width, labels = case.mesh.width if case.mesh else 1, []
        for part, size in zip(case.parts, self.model.sizes, strict=True):
            self._spend(3 * part.size)
            weight = add(part.cost, -np.append(multipliers, 0)[part.job])
            ahead, closes, closing = part.ahead(weight), part.closes, np.full(len(weight), INFINITY)
            ranges, counts = (
                np.unique(case.ends, axis=0, return_counts=True) if part.kind.gapless else ([(0, 0)], [size])
            )
            for (low, high), count in zip(ranges, counts, strict=True):
                may_stop = (low <= closes) & (closes - width < high)
                # Before there is a network, the empty path has no place of its own.
                is_bare = isinstance(part, Cells) and not part.kind.gapless
                best = int(ahead[may_stop].min(initial=0 if is_bare else INFINITY))
                if best == INFINITY:
                    return -INFINITY, []
                slack, closing[may_stop] = slack - int(count) * best, np.minimum(closing[may_stop], -best)
            labels.append(Labels(weight, ahead, part.behind(weight, closing), closing))
        return slack, labels

    def _fix(self, case: Case, multipliers: Ints) -> Case:
        slack, labels = self._label(case, multipliers)
        if slack < 0:
            return replace(case, bound=self._target)
        parts = [part.kept(found, slack) for part, found in zip(case.parts, labels, strict=True)]
        return replace(case, parts=parts, bound=max(case.bound, self._target - 1 - slack // case.scale))

    def _join(self, case: Case, multipliers: Ints) -> Case:
        (slack, labels), parts = self._label(case, multipliers), []
        for cells, urgency, found in zip(case.parts, self._urgency, labels, strict=True):
            self._spend(len(cells.job) * self.model.jobs * len(cells.kind.setup) // 8)
            parts.append(Network.joining(cells, urgency, found.ahead, slack - found.weight - found.behind))
        return replace(case, parts=parts)

    def _chains(self, case: Case, multipliers: Ints) -> Case:
        assert case.mesh is not None
        (slack, (found,)), (net,), (urgency,) = self._label(case, multipliers), case.parts, self._urgency
        spans = exact_spans(case.mesh, net, found, urgency, multipliers, case.scale, slack, self._spend)
        return replace(case, parts=[], mesh=None, spans=spans)

    def _sweep(self, case: Case, multipliers: Ints) -> Case:
        """Put the classes' nodes into the order of real time, list each one's ways on, and sweep.

        The sweep runs on another thread and takes the case over: nothing of it is left for later steps.
        """
        (slack, labels), model, charges = self._label(case, multipliers), self.model, case.charges
        columns, ways, firsts = [], [], [0]
        for c, (net, found) in enumerate(zip(case.parts, labels, strict=True)):
            kind, (tail, head), stops = net.kind, net.arcs.T, np.flatnonzero(found.closing < INFINITY)
            when = (net.end + kind.paused[np.searchsorted(kind.points, net.end)]) * float(model.ticks[c])
            # Only one machine that may wait is compared across different times.
            stretch = np.searchsorted(net.end, net.end) * (kind.gapless or sum(model.sizes) > 1)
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
        rejecting = np.where(charges < INFINITY, np.maximum(0, charges - multipliers), INFINITY)
        by_node = (column[order] for column in (job, end, place, cost, delay))
        listed = Ways._make(
            [*by_node, first, number[head][by_tail], rise[by_tail], charges, rejecting, slack]
        )
        starts = np.repeat(number[firsts[:-1]], model.sizes).tolist()

        def bound() -> int:
            least = cheapest(listed, starts, self._spend)
            return self._target if least == INFINITY else max(case.bound, least // case.scale)

        if len(self._swept) >= MOST_SWEEPS:
            self._swept[-MOST_SWEEPS].result()
        self._swept.append(self._pool.submit(bound))
        return replace(case, bound=self._target)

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
            return replace(case, bound=self._target)
        return replace(case, ends=np.column_stack([low, high]))

    def _take(self, case: Case, name: str, numbers: list[int]) -> list[Case]:
        """Return the cases that one step makes of a case; the last of them comes next."""
        model, fits = self.model, name in case.steps
        if name == "job":
            if fits and len(numbers) == 1 + len(model.kinds) and 0 <= numbers[0] < model.jobs:
                return [self._by_job(case, numbers[0], numbers[1:], is_early) for is_early in (False, True)]
        elif name == "machine":
            if fits and len(numbers) == 2 and model.kinds[0].gapless and 0 <= numbers[0] < model.sizes[0]:
                return [self._by_machine(case, numbers[0], numbers[1], early) for early in (False, True)]
        elif name == "mesh":
            if fits and len(numbers) >= 3:
                return [self._mesh(case, numbers)]
        elif fits and len(numbers) == model.jobs:
            case = self._fix(case, multipliers := np.array(numbers, dtype=np.int64))
            then = {"join": self._join, "chains": self._chains, "sweep": self._sweep}.get(name)
            return [then(case, multipliers) if then and case.bound < self._target else case]
        raise ValueError(f"a step {name!r} does not fit the problem, or its place in the proof")

    def _follow(self, steps: list[list[Any]]) -> int:
        """The steps of a split's early side come first. Each `leaf` ends a case, and the last one all."""
        cases, least, closed = [self._first_case(steps[0][0] == "mesh")], self._target, 0
        for name, *numbers in steps:
            if closed or cases[-1].bound >= self._target:  # the steps of a case that is closed are skipped
                closed = (closed or 1) + (name in ("job", "machine")) - (name == "leaf")
                cases = cases if closed else cases[:-1]
            elif name == "leaf":
                least = min(least, cases.pop().bound)
            else:
                cases += self._take(cases.pop(), name, numbers)
            if sum(case.size for case in cases) > MOST_WAITING:
                raise TooLarge("the proof is too deep to check")
        assert not cases
        return least

    def bound(self, steps: list[list[Any]]) -> Fraction:
        try:
            return min([self._follow(steps), *(sweep.result() for sweep in self._swept)]) * self.model.unit
        finally:
            self._pool.shutdown(wait=False, cancel_futures=True)
