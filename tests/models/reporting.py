"""Run a model on a solver in this process, and collect what it reports."""

import time

import highspy

from duetime.models import mip
from duetime.models.cp_sat import solving
from duetime.models.solvers.link import Link
from duetime.models.solvers.settings import Settings


def reports(folder, problem, name, params, solver, start, seconds=30):
    heard = []
    link, options = (
        Link(lambda *message: heard.append(message), folder, time.time() + seconds),
        Settings(solver, 1, 0),
    )
    if name == "cp-sat":
        solving.build_and_solve(link, problem, start, options)
    else:
        mip.build_and_solve(link, problem, name, params, start, options)
    return {kind: [value for key, value in heard if key == kind] for kind in ("plan", "bound", "accepted")}


def optimum_of_file(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(path))
    highs.run()
    return highs.getInfo().objective_function_value
