"""Hard deadlines, pinned and optional jobs, on two threads.

`python benchmarks/rules.py landing|generated|peers|tight`. `peers` needs `pip install ".[benchmarks]"`.
"""

import csv
import itertools
import math
import os
import sys
from pathlib import Path
from statistics import median

import duetime
from duetime.core.instance import data_of

OBJECTIVES = ("tardiness", "earliness-tardiness", "tardy-jobs", "late-work", "early-tardy-jobs")
SIZES = ((40, 2), (60, 3), (80, 4))


def solved(name, instance, limit, **options):
    result = duetime.solve(instance, time_limit=limit, threads=2, **options)
    print(f"{name}: {result.summary()}", flush=True)
    return result


def summarise(results):
    times = [result.seconds for result in results]
    proved = sum(result.status == "optimal" for result in results)
    print(f"{proved} of {len(results)} proved; median {median(times):.2f} s, most {max(times):.1f} s")


def landing(limit=60):
    folder, small, large = Path(os.environ["DUETIME_DATA"]), [], []
    with (folder / "references-rules.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["set"] == "landing"]
    for row in rows:
        instance = duetime.read(folder / row["file"], machines=row["machines"])
        result = solved(f"{row['file']} on {row['machines']}, listed {row['upper']}", instance, limit)
        if result.cost > float(row["upper"]) or result.cost < float(row["lower"] or 0):
            print("  the listed value is missed or contradicted")
        if len(instance) < 100:
            small.append(result)
        elif not row["lower"]:
            large.append(result)
    summarise(small)
    summarise(large)


def generated_cases(seeds, objectives=OBJECTIVES):
    for objective, (jobs, machines), seed in itertools.product(objectives, SIZES, seeds):
        params = {"objective": objective, "families": 4 if seed % 2 else 1}
        instance = duetime.generate("rules", jobs=jobs, machines=machines, seed=seed, **params)
        yield f"{objective}, {jobs} on {machines}, seed {seed}", instance


def generated(limit=60, first_seed=0):
    summarise([solved(*case, limit) for case in generated_cases([first_seed, first_seed + 1])])


def by_pyjobshop(instance, seconds):
    """The checked cost of its schedule, or infinity. It has no price for leaving a job out, so all run."""
    from pyjobshop import Model

    shop, model = data_of(instance).shop, Model()
    machines, tasks = [model.add_machine() for _ in shop.machines], []
    for j in range(len(instance)):
        limits = {"latest_end": shop.rules.hard_deadline[j]} if j in shop.rules.hard_deadline else {}
        for start in shop.rules.starts(j):
            limits |= {"earliest_start": start, "latest_start": start}
        job = model.add_job(
            int(instance.weight[j]), int(instance.release_date[j]), due_date=int(instance.due_date[j])
        )
        tasks.append(model.add_task(job, **limits))
    for i, machine in enumerate(machines):
        for j, task in enumerate(tasks):
            if time := shop.time(j, i):
                model.add_mode(task, machine, time)
            for k, before in enumerate(tasks):
                if k != j and (setup := shop.setup(i, k, j)):
                    model.add_setup_time(machine, before, task, setup)
    names = {"tardy-jobs": "tardy_jobs", "tardiness": "total_tardiness", "completion-time": "total_flow_time"}
    model.set_objective(**{"weight_" + names.get(instance.objective, instance.objective): 1})
    found = model.solve(time_limit=seconds, display=False, num_workers=2).best.tasks
    rows = [
        (job, task.resources[0] + 1, task.start, task.end)
        for job, task in zip(instance.job, found, strict=False)
    ]
    verdict = duetime.check(instance, rows)
    return verdict.cost if verdict.feasible else math.inf


def peers(limit=5):
    """For PyJobShop, the same cases without optional jobs."""
    worse = 0
    for name, instance in generated_cases([0, 1], ("tardiness", "tardy-jobs", "earliness-tardiness")):
        ours, theirs = (solved(name, instance, limit, method=method).cost for method in ("auto", "cp-sat"))
        worse += theirs is not None and theirs < ours
    for objective, (jobs, machines), seed in itertools.product(("tardiness", "tardy-jobs"), SIZES, (0, 1)):
        params = {"objective": objective, "families": 4 if seed % 2 else 1, "optional": 0}
        instance = duetime.generate("rules", jobs=jobs, machines=machines, seed=seed, **params)
        ours = solved(f"{objective}, {jobs} on {machines}, seed {seed}", instance, limit).cost
        print(f"  PyJobShop: {(theirs := by_pyjobshop(instance, limit))}", flush=True)
        worse += theirs < ours
    print(f"worse than a peer on {worse}")


def tight(limit=10):
    """2,000 jobs, each with a deadline at most `slack` after its end in a hidden schedule."""
    for machines, slack, families, pinned in itertools.product((5, 40), (0, 20, 100), (1, 4), (0, 0.05)):
        params = {"deadlines": 1, "slack": slack, "families": families, "pinned": pinned, "optional": 0}
        instance = duetime.generate("rules", jobs=2000, machines=machines, **params)
        solved(f"{machines} machines, {params}", instance, limit, callback=lambda now: now.cost is not None)


if __name__ == "__main__":
    experiments = {"landing": landing, "generated": generated, "peers": peers, "tight": tight}
    experiments[sys.argv[1]](*map(int, sys.argv[2:]))
