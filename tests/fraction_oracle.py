"""Random tiny problems with the numbers of real plants, and their optimum by brute force in fractions.

Every list of the jobs is tried on every choice of machines. Each job starts as soon as it can or, where
earliness counts, so that it or a later job of its machine meets some date.
"""

import itertools
import random
from datetime import datetime
from fractions import Fraction

from duetime import Instance
from duetime.core.calendar import Calendar
from duetime.core.objectives import MAXIMA, TERM_NAMES, WHOLE_SHOP
from duetime.core.origin import Origin
from tests.level_oracle import WINDOWS, _sequence_terms, random_goal
from tests.link_oracle import _holds, random_links
from tests.shop_oracle import NEVER, frozen_of, rule_of, setup_of, time_of

# A machine's own hours: the days of the week, and the hours of each.
HOURS = {"Mon-Fri 08:00-16:00": (range(5), 8, 16), "Tue 06:00-09:00": ([1], 6, 9)}
WEEKS = 40


def _decimal(rng, low, high, digits):
    return Fraction(rng.randint(int(low * 10**digits), int(high * 10**digits)), 10**digits)


def _by_formula(rng, value):
    """About a seventh or a third more, in the 15 digits of a spreadsheet."""
    return value and Fraction(f"{value * rng.choice((8 / 7, 4 / 3, 1)):.15g}")


def _with_own_hours(shop, rng):
    far = 168 * rng.choice((0, 1, 9))
    for machine in shop["machines"]:
        machine["working_hours"] = rng.choice([None, *HOURS])
        machine["available_from"] = rng.choice((0, 0, far + 30))
    for key in ("due_date", "earliest_due_date", "hard_deadline"):
        shop[key] = [time and time + far for time in shop.get(key, [None] * len(shop["weight"]))]
    shop["hard_deadline"] = [time and time + 200 for time in shop["hard_deadline"]]


def random_problem(seed, jobs=None):
    """The arguments of `instance_of`, and the levels."""
    rng = random.Random(seed)
    terms = [name for name in TERM_NAMES if name not in WHOLE_SHOP or (name == "imbalance" and seed % 5 == 0)]
    shop, levels = (random_links if seed % 2 else random_goal)(seed, terms, jobs or (2, 3 + seed % 3 // 2))
    if rng.random() < 0.4:
        levels = [{rng.choice(TERM_NAMES[:7]): 1}]
    if rng.random() < 0.3:
        name = rng.choice([*levels[0]])
        levels[0][name] = rng.choice((0.001, 0.000001, 0.333333333333333))
    text = (" + ".join(f"{k}*{name}" for name, k in level.items()) for level in levels)
    shop["objective"] = " then ".join(text)
    if not any("rejection" in level for level in levels):
        levels[0]["rejection"] = 1
    names, n = [machine["machine"] for machine in shop["machines"]], len(shop["weight"])
    if "idle" in shop:
        shop["processing_time"] = [_by_formula(rng, time) for time in shop["processing_time"]]
        return shop, levels
    if isinstance(shop["processing_time"], dict) or rng.random() < 0.4:
        times = {
            name: [_decimal(rng, 1, 4, 3) / _decimal(rng, 0.7, 2, 4) for _ in range(n)] for name in names
        }
        shop |= {"processing_time": times, "eligible": [None] * n}
        shop["machines"] = [machine | {"speed": 1} for machine in shop["machines"]]
    else:
        digits = rng.choice((2, 3, 6, 14))
        shop["machines"] = [
            machine | {"speed": _decimal(rng, 0.7, 2, digits)} for machine in shop["machines"]
        ]
    if rng.random() < 0.3:
        for key in (
            "setup_time",
            "release_date",
            "weight",
            "setup_cost",
            "crew",
            "fixed_start",
            "rejection_cost",
        ):
            if shop.get(key) and rng.random() < 0.5:
                shop[key] = [
                    value and min(_by_formula(rng, value), 3 if key == "crew" else 99) for value in shop[key]
                ]
        shop["changeovers"] = [row | {"time": _by_formula(rng, row["time"])} for row in shop["changeovers"]]
        shop["breaks"] = [row | {"end": _by_formula(rng, row["end"])} for row in shop["breaks"]]
    if rng.random() < 0.5 and not shop["breaks"]:
        shop["breaks"] = [
            {"start": (start := rng.randint(1, 8)), "end": start + 2, "machine": rng.choice((None, "A"))}
        ]
    if rng.random() < 0.2 and "now" not in shop and not any(WINDOWS & level.keys() for level in levels):
        _with_own_hours(shop, rng)
    return shop, levels


def instance_of(shop):
    """Time 0 is a Monday's midnight."""
    return Instance(**shop, _origin=Origin(calendar=Calendar(datetime(2027, 3, 1), "hours"), unit="hours"))


class _Clock:
    """One machine's stretches of working time."""

    def __init__(self, shop, machine):
        self.shifts = [(0, NEVER)]
        if hours := HOURS.get(machine.get("working_hours")):
            days = (7 * week + day for week in range(WEEKS) for day in hours[0])
            self.shifts = [(24 * day + hours[1], 24 * day + hours[2]) for day in days]
        for row in (row for row in shop["breaks"] if row["machine"] in (None, machine["machine"])):
            cut = (
                each
                for low, high in self.shifts
                for each in ((low, min(high, row["start"])), (max(low, row["end"]), high))
            )
            self.shifts = [(low, high) for low, high in cut if low < high]

    def worked(self, time):
        passed = itertools.takewhile(lambda shift: shift[0] < time, self.shifts)
        return min(0, time) + sum(min(time, high) - low for low, high in passed)

    def moment(self, work, is_last):
        """The first or the last at which so much work is done."""
        for low, high in self.shifts:
            if work < high - low or (work == high - low and not is_last):
                return low + work
            work -= high - low
        raise AssertionError("the oracle needs more weeks")


def _wishes(shop, machine, clock, sequence):
    """The working times at which the sequence's first job may want to start."""
    lead = 0
    for before, j in itertools.pairwise([None, *sequence]):
        lead += time_of(shop, machine, j) + (0 if before is None else setup_of(shop, machine, before, j))
        dates = [shop["earliest_due_date"][j], shop["due_date"][j], rule_of(shop, "hard_deadline", j)]
        dates += [high for _, high in clock.shifts[:-1]]
        yield from (clock.worked(date) - lead for date in dates if date is not None)
        for start in {rule_of(shop, "fixed_start", j), frozen_of(shop).get(j, (None, None))[1]} - {None}:
            yield clock.worked(start) + time_of(shop, machine, j) - lead


def _has_room(shop, times):
    return all(
        sum(amount for since, until, amount in holds if since <= time < until) <= capacity
        for capacity, holds in _holds(shop, times)
        for time, *_ in holds
    )


def _placings(shop, machine, clock, sequence, j, times, waits):
    """The ways to add job `j`: the four moments of each, and its late work."""
    place, frozen = sequence.index(j), frozen_of(shop).get(j)
    before, length = sequence[place - 1] if place else None, time_of(shop, machine, j)
    if (setup := setup_of(shop, machine, before, j)) == NEVER or (frozen and frozen[0] != machine["machine"]):
        return
    free = machine.get("available_from", 0) if before is None else times[before][3]
    free = max(free, 0 if frozen else shop.get("now", 0))
    soonest = max(free, (shop["release_date"] or {j: 0})[j])
    for first, second, lag in shop.get("precedences", ()):
        if second == f"J{j + 1}":
            if int(first[1:]) - 1 not in times:
                return
            soonest = max(soonest, times[int(first[1:]) - 1][3] + lag)
    least = max(clock.worked(soonest), clock.worked(free) + setup)
    fixed = {rule_of(shop, "fixed_start", j), frozen and frozen[1]} - {None}
    freed = {
        clock.worked(time) + lead for each in times.values() for time in each[1:4:2] for lead in (0, setup)
    }
    for wish in {least, *(_wishes(shop, machine, clock, sequence[place:]) if waits and not fixed else ())}:
        later = (
            [clock.worked(max(fixed))] if fixed else sorted({wish, *(time for time in freed if time > wish)})
        )
        for worked in later if wish >= least and len(fixed) < 2 else ():
            start = max(fixed) if fixed else clock.moment(worked, True)
            end, due = clock.moment(worked + length, False), shop["due_date"][j]
            deadline = rule_of(shop, "hard_deadline", j) or NEVER
            setting = (
                (clock.moment(worked - setup, True), clock.moment(worked, False)) if setup else (start, start)
            )
            late_work = 0 if due is None else max(0, min(length, worked + length - clock.worked(due)))
            if (
                start >= soonest
                and worked >= least
                and end <= deadline
                and _has_room(shop, times | {j: (*setting, start, end)})
            ):
                last = min(clock.moment(worked + length, True), deadline, shop["earliest_due_date"][j] or 0)
                for each in {end, max(end, last) if waits else end}:
                    if each == end or _has_room(shop, times | {j: (*setting, start, each)}):
                        yield *setting, start, each, late_work
                break


def _values(shop, sequences, times):
    values, loads = dict.fromkeys(TERM_NAMES, 0), []
    for j, (*_, end, late_work) in times.items():
        due, weight = shop["due_date"][j], shop["weight"][j]
        early, late = (
            (0, 0) if due is None else (max(0, shop["earliest_due_date"][j] - end), max(0, end - due))
        )
        values["earliness-tardiness"] += (
            shop["earliness_weight"][j] * early + shop["tardiness_weight"][j] * late
        )
        values["tardiness"] += weight * late
        values["early-tardy-jobs"] += weight * (early + late > 0)
        values["tardy-jobs"] += weight * (late > 0)
        values["late-work"] += weight * late_work
        values["completion-time"] += weight * end
        values["flow-time"] += weight * (end - (shop["release_date"] or {j: 0})[j])
        values["makespan"] = max(values["makespan"], end)
        values["max-tardiness"] = max(values["max-tardiness"], late)
    for machine, sequence in zip(shop["machines"], sequences, strict=True):
        own = _sequence_terms(shop, machine, sequence)
        values |= {name: values[name] + value for name, value in own.items()}
        loads.append(own["setup-time"] + sum(time_of(shop, machine, j) for j in sequence))
    prices = (Fraction(shop["rejection_cost"][j]) for j in range(len(shop["weight"])) if j not in times)
    return values | {"imbalance": max(loads) - min(loads), "rejection": sum(prices)}


def schedules(shop, waits, horizon=None):
    """Each machine's sequence, and each job's times."""
    jobs, machines = range(len(shop["weight"])), shop["machines"]
    clocks = [_Clock(shop, machine) for machine in machines]
    is_linked = any(key in shop for key in ("precedences", "crew", "tool", "setup_crews"))

    def extended(order, choice, sequences, times):
        if len(times) == len(order):
            yield times
            return
        j = order[len(times)]
        for each in _placings(
            shop, machines[choice[j]], clocks[choice[j]], sequences[choice[j]], j, times, waits
        ):
            yield from extended(order, choice, sequences, times | {j: each})

    for choice in itertools.product(range(-1, len(machines)), repeat=len(jobs)):
        running = [j for j in jobs if choice[j] >= 0]
        may_go = (
            rule_of(shop, "rejection_cost", j) is not None and j not in frozen_of(shop)
            for j in jobs
            if choice[j] < 0
        )
        if not all(may_go) or not all(time_of(shop, machines[choice[j]], j) for j in running):
            continue
        if horizon is not None and len(set(choice)) < min(len(jobs), len(machines)):
            continue
        for order in itertools.permutations(running):
            if is_linked or [choice[j] for j in order] == sorted(choice[j] for j in order):
                sequences = [[j for j in order if choice[j] == i] for i in range(len(machines))]
                for times in extended(order, choice, sequences, {}):
                    if horizon is None or all(each[3] <= horizon for each in times.values()):
                        yield sequences, times


def best_in_fractions(shop, levels, horizon=None):
    """Each level's least cost, or None if there is no schedule. `horizon` is for forbidden idle time."""
    waits = any(WINDOWS & level.keys() for level in levels) and horizon is None
    values = (_values(shop, *each) for each in schedules(shop, waits, horizon))
    costs = (
        [sum(Fraction(str(k)) * each[name] for name, k in level.items()) for level in levels]
        for each in values
    )
    return min(costs, default=None)


def is_complete(shop, levels):
    """Whether the best of those schedules is optimal. A job may also wait for one on another machine."""
    names = {name for level in levels for name in level}
    is_linked = any(key in shop for key in ("precedences", "crew", "tool", "setup_crews"))
    return "idle" in shop or not (
        WINDOWS & names and (is_linked or names & {*MAXIMA} or (shop["breaks"] and len(names) > 2))
    )
