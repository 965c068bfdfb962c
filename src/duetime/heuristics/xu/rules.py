"""LS, LPT and LDF: each job in turn goes to the machine with the least load."""

import numpy as np

from duetime.problem.identical import dispatch
from duetime.problem.run import Run


def run_rule(run: Run) -> None:
    problem = run.problem
    key = {"ls": np.zeros(problem.jobs), "lpt": problem.processing, "ldf": problem.beta / problem.processing}
    run.update_incumbent(dispatch(problem, np.argsort(-key[run.method], kind="stable"), problem.release))
