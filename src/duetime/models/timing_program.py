"""Program (12)–(16) of M'Hallah and Al-Khamis in Pyomo: the times of one machine's jobs, in a given order."""

from itertools import pairwise

import numpy as np
import pyomo.environ as pyo

from duetime.models.deviation import add_deviations, set_deviations
from duetime.models.formulation import Expression, Model, Size, Values, whole_values
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.plans import separated

set_start = set_deviations


def size(problem: Problem) -> Size:
    return Size(4 * problem.jobs, 3 * problem.jobs, 7 * problem.jobs, 1)


def build(problem: Problem) -> Model:
    """The jobs run in the order in which the problem lists them."""
    model = pyo.ConcreteModel("timing")
    add_deviations(model, problem, (12, 13, 14))  # with (16)

    @model.Constraint(list(pairwise(problem.names)))
    def eq15_sequence(model: Model, k: str, j: str) -> Expression:
        return model.S[j] >= model.C[k]

    return model


def decode(problem: Problem, values: Values) -> Plan:
    return separated(
        problem, Plan(np.zeros(problem.jobs, dtype=np.int64), whole_values(problem, values, "C"))
    )
