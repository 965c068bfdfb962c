"""What is to be minimised, with the ticks and the unit of cost in which it is whole (fact 1)."""

from fractions import Fraction
from typing import Any, NamedTuple

from duetime.certificates.terms import costs_of, is_job_term
from duetime.core import objectives
from duetime.core.instance import Instance, data_of
from duetime.core.numbers import common_divisor
from duetime.core.objectives import Subproblem
from duetime.core.shops.shop import Shop


class JobTerm(NamedTuple):
    cap_rule: str | None
    dates: list[Any]  # the windows' openings and closings
    weights: list[Any]  # early and late, times the term's factor


class Units:
    """With no subproblem, it is the instance's objective, which must then be simple."""

    def __init__(self, instance: Instance, subproblem: Subproblem | None = None) -> None:
        data, self._instance = data_of(instance), instance
        own = dict.fromkeys(
            [instance.objective, *[objectives.REJECTION] * bool(data.rules.rejection_cost)], 1
        )
        self.factors, self.limits = subproblem or Subproblem(own, {})
        self.shop = shop = (
            data.shop.from_now if data.shop else Shop.of_one_machine(data.columns["processing_time"])
        )
        dates = data.objective.columns & {"release_date", "earliest_due_date", "due_date"}
        base = common_divisor([shop.shared_step, *(common_divisor(data.columns[key]) for key in dates)])
        base = base or Fraction(data.shop is not None)
        self._base = common_divisor([base, *shop.own_steps]) if data.objective.couples_machines else base
        self.ticks = [common_divisor([self._base, shop.own_steps[machines[0]]]) for machines in shop.classes]
        self.common_tick = common_divisor(self.ticks)
        self.cost = common_divisor(k * self._unit_of(name) for name, k in self.factors.items()) or Fraction(1)
        self.terms = []
        for name in filter(is_job_term, self.factors):
            cap_rule, (_, *window), weights = costs_of(instance, name)
            self.terms.append(
                JobTerm(cap_rule, window, [[self.factors[name] * w for w in each] for each in weights])
            )
        # Whether it is a multiple of one sum over the jobs, with any rejections at their own price.
        count = 2 if shop.rules.rejection_cost else 1
        self.is_single = (
            len(self.terms)
            == len({*self.factors.values()})
            == len(self.factors.keys() - {objectives.REJECTION})
            == 1
            and len(self.factors) == count
            and not self.limits
        )
        by_tick = self.is_single and self.terms[0].cap_rule != "weight"
        self.class_factors = [int(tick / self.common_tick) if by_tick else 1 for tick in self.ticks]

    def _unit_of(self, name: str) -> Fraction:
        prices = self.shop.rules.rejection_cost.values()
        if is_job_term(name):
            cap_rule, _, (early, late) = costs_of(self._instance, name)
            span = Fraction(1) if cap_rule == "weight" else self.common_tick
            return span * (common_divisor([*early, *late, *(price / span for price in prices)]) or 1)
        match name:
            case objectives.REJECTION:
                return common_divisor(prices)
            case objectives.WORK:
                return self.common_tick
            case objectives.MACHINE_COST:
                return self.common_tick * common_divisor(machine.cost_rate for machine in self.shop.machines)
            case objectives.SETUP_TIME:
                return self._base
            case objectives.SETUP_COST:
                return common_divisor(self.shop.setup_costs())
            case objectives.CHANGEOVERS:
                return Fraction(1)
        raise ValueError(f"unknown term {name}")
