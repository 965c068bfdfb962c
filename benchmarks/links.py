"""Predecessors, tools, crews and setters, on two threads.

`python benchmarks/links.py proofs|peers|large [SECONDS [FIRST_SEED]]`. `peers` needs PyJobShop.
"""

import itertools
import math
import resource
import sys
from statistics import median

from goals import solved
from rules import summarise

import duetime
from duetime.core.instance import data_of

KINDS = ("predecessors", "tools", "crews", "setters")
SMALL = ((20, 2), (25, 3), (30, 3), (35, 4), (40, 4))
LARGE = ((60, 4), (150, 6), (500, 12))


def cases(kinds, sizes, first_seed):
    for seed, (links, (jobs, machines)) in enumerate(itertools.product(kinds, sizes), first_seed):
        instance = duetime.generate("links", jobs=jobs, machines=machines, seed=seed, links=links)
        yield f"{links}, {jobs} on {machines}, seed {seed}", instance


def proofs(limit=60, first_seed=100):
    summarise([solved(*case, limit) for case in cases(KINDS, SMALL, first_seed)])


def by_pyjobshop(instance, seconds):
    """Its cost and bound. Its tools are not held during setups, which only makes its problem easier."""
    from pyjobshop import Model

    shop, links, model = data_of(instance).shop, data_of(instance).links, Model()
    machines = [model.add_machine() for _ in shop.machines]
    shared = [(model.add_renewable(each.capacity), each.amounts) for each in links.resources]
    jobs = [
        model.add_job(int(w), due_date=int(d))
        for w, d in zip(instance.weight, instance.due_date, strict=True)
    ]
    tasks = [model.add_task(job) for job in jobs]
    for (i, machine), (j, task) in itertools.product(enumerate(machines), enumerate(tasks)):
        needs = [(own, amounts[j]) for own, amounts in shared if j in amounts]
        model.add_mode(
            task, [machine, *(own for own, _ in needs)], shop.time(j, i), [0, *(k for _, k in needs)]
        )
        for k, before in enumerate(tasks) if shop.has_setups else ():
            if k != j and (setup := shop.setup(i, k, j)):
                model.add_setup_time(machine, before, task, setup)
    for (i, j), lag in links.precedences.items():
        model.add_end_before_start(tasks[i], tasks[j], lag)
    model.set_objective(weight_total_tardiness=1)
    result = model.solve(time_limit=seconds, display=False, num_workers=2)
    return result.objective, max(0, result.lower_bound)


def peers(limit=10, first_seed=100):
    """PyJobShop has no setters, and its circuits do not fit in memory for the largest cases with setups."""
    found = {"cp-sat": [], "PyJobShop": []}
    for name, instance in cases(KINDS, LARGE, first_seed):
        ours, data = solved(name, instance, limit), data_of(instance)
        try:
            theirs = solved("  the same", instance, limit, method="cp-sat")
            found["cp-sat"].append(
                (ours, math.inf if theirs.cost is None else theirs.cost, theirs.lower_bound or 0)
            )
        except duetime.InputError as error:
            print(f"  {error}")
        if not data.links.setup_crews and not (data.shop.has_setups and len(instance) > 200):
            found["PyJobShop"].append((ours, *by_pyjobshop(instance, limit)))
            print(f"  PyJobShop: {found['PyJobShop'][-1][2]} to {found['PyJobShop'][-1][1]}", flush=True)
    for peer, rows in found.items():
        ahead = sum(ours.cost <= cost and ours.lower_bound >= bound for ours, cost, bound in rows)
        costs = median(cost / ours.cost for ours, cost, _ in rows)
        bounds = median(bound / ours.lower_bound for ours, _, bound in rows if ours.lower_bound)
        print(f"{peer}: as good on {ahead} of {len(rows)}; over ours: cost {costs:.2f}, bound {bounds:.2f}")


def large(limit=30):
    solved("5,000 jobs", duetime.generate("links", jobs=5000, machines=40, links="tools"), limit)
    print(f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB")


if __name__ == "__main__":
    {"proofs": proofs, "peers": peers, "large": large}[sys.argv[1]](*map(int, sys.argv[2:]))
