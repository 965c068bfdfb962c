"""From an instance to its problem. No other solver code knows a term's name."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from duetime.core import objectives
from duetime.core.data import Data
from duetime.core.instance import Instance, data_of
from duetime.core.numbers import Exact, common_divisor
from duetime.problem.compiled import Extent, Problem
from duetime.problem.costs import Changeover, Costs
from duetime.problem.links import link_tables
from duetime.problem.setups import number_setups
from duetime.problem.shifts import shift_problem


def problem_of(instance: Instance, coarsest: bool = False, extent: Extent | None = None) -> Problem:
    """The problem, at its first level, for any instance."""
    data = data_of(instance)
    if data.objective.is_simple and not data.joins_machines:
        return Problem.of(instance, coarsest=coarsest, extent=extent)
    objective, sums = data.objective, [*data.objective.terms, data.objective.guide]
    sums += [objectives.TERMS[objectives.TARDINESS]] if objectives.MAX_TARDINESS in objective.names else []
    parts = {
        term.name: Problem.of(instance, coarsest=extent is None, term=term, extent=extent)
        for term in dict.fromkeys(sums)
    }
    some = max(parts.values(), key=lambda part: (part.term.has_windows, part.term.has_due_dates))
    dated = np.array([j not in data.undated for j in range(some.jobs)])
    problem = _with_prices(replace(some, dated=dated, has_formula=False), data)
    if data.joins_machines:
        problem = replace(problem, is_linked=True, links=link_tables(problem, data))
    names = [*objective.names, objectives.WORK, objectives.SETUP_TIME]  # which guide the proof of a makespan
    problem = replace(problem, terms={name: compile_term(name, problem, parts, data) for name in names})
    ranking = tuple(problem.costs_of(level.factors) for level in objective.levels)
    return replace(problem, ranking=ranking).at_level(0)


def compile_term(name: str, problem: Problem, parts: dict[str, Problem], data: Data) -> Costs:
    """`parts` has a problem for each sum over the jobs' ends."""
    assert data.shop is not None
    tick, machines = problem.common_tick, data.shop.from_now.machines
    if name in parts:
        return Costs(Fraction(parts[name].cost_unit), completion=((1, parts[name]),))
    match name:
        case objectives.MAKESPAN:
            return Costs(tick, maxima=(1, 0))
        case objectives.MAX_TARDINESS:
            return Costs(tick, maxima=(0, 1))
        case objectives.IMBALANCE:
            return Costs(tick, imbalance=1)
        case objectives.SETUP_TIME:
            return Costs(problem.base_tick, changeover=Changeover(time=1))
        case objectives.CHANGEOVERS:
            return Costs(Fraction(1), changeover=Changeover(change=1))
        case objectives.SETUP_COST:
            return Costs(common_divisor(data.shop.setup_costs()), changeover=Changeover(price=1))
        case objectives.WORK:
            return _for_work(problem, [1] * len(machines))
        case objectives.MACHINE_COST:
            return _for_work(problem, [machine.cost_rate for machine in machines])
        case objectives.START_SHIFT:
            return Costs(tick, completion=((1, shift_problem(problem, data)),))
        case objectives.MACHINE_CHANGES:
            homes, jobs = data.rules.priced(name), range(problem.jobs)
            moves = (
                np.array([int(homes.get(j, i) != i) for j in jobs], dtype=object)
                for i in problem.first_machines
            )
            return Costs(Fraction(1), assignment=tuple(moves))
        case objectives.REJECTION:
            unit = common_divisor((prices := data.rules.rejection_cost).values())
            return Costs(unit, rejection={j: price // (unit or 1) for j, price in prices.items()})
    raise ValueError(f"unknown term {name}")


def _for_work(problem: Problem, rates: list[Exact]) -> Costs:
    """Each machine charges its rate for a job's time."""
    unit = common_divisor(rates) * problem.common_tick
    fees = (
        rates[i] * each.tick // (unit or 1) * each.processing.astype(object)
        for i, each in zip(problem.first_machines, problem.classes, strict=True)
    )
    return Costs(unit, assignment=tuple(fees))


def _with_prices(problem: Problem, data: Data) -> Problem:
    """The setups' costs are looked up like their times."""
    assert data.shop is not None and data.shop.costs is not None
    shop, costs = data.shop.from_now, data.shop.costs
    machines = tuple(m._replace(changeovers=m.setup_costs, forbidden=frozenset()) for m in shop.machines)
    priced = replace(shop, machines=machines, changeovers=costs.changeovers, setup_time=costs.by_job)
    unit = common_divisor(data.shop.setup_costs()) or Fraction(1)
    prices, tables, initial = number_setups(
        priced, problem.first_machines, unit, priced.has_setups, problem.setups.forbidden
    )
    classes = [
        replace(each, price_table=table, initial_price=family)
        for each, table, family in zip(problem.classes, tables, initial, strict=True)
    ]
    return replace(problem, classes=classes, prices=prices)
