"""The schemas of job lists and plans, with the names that people give to their columns."""

import re
from dataclasses import replace

from duetime.core.objectives import SETUP_COST
from duetime.instances.tables.schema import Column, Extra, Kind, Schema, header_words

_JOB = Column(
    Kind.NAME,
    "j,job id,job code,job name,job no,job nr,job number,job index,jobs,id,name,code,task,task id,"
    "task name,order,order id,order no,order number,work order",
    ",".join(
        f"{name} {suffix}"
        for name in (
            *("job", "production order", "prod order", "work order", "works order", "manufacturing order"),
            *("shop order", "process order", "job order", "wo", "mo", "order", "orders", "task", "tasks"),
            *("sales order", "customer order", "batch", "lot", "ticket", "activity", "product", "products"),
            *("item", "items", "part", "article", "sku", "project"),
        )
        for suffix in ("", "id", "no", "nr", "num", "number", "code", "ref", "name")
    ),
    note="The job's name. No two jobs may share one.",
)

PRODUCT = Column(
    Kind.NAME, "product id,product code,product name,product no", "sku,item,article,part,part no,material"
)

TIMES_FROM = ("processing_time", "unit_time", "rate")  # the roles that can give the jobs' times
_LATE = {"late", "lateness", "tardy", "tardiness", "delay", "delayed", "overdue"}
_EARLY = {"early", "earliness"}
_PRICE = {"penalty", "penalties", "cost", "costs", "fee", "fees", "fine", "fines", "charge", "charges"}
_PRICE |= {"weight", "weights", "rate", "price", "factor", "coefficient", "damages", "amount"}


def _penalty(header: str) -> tuple[str, str] | None:
    """Know "Late fee", "Cost per day late" and the like. Return the role, and the rest of the name."""
    name, _, brackets = header.rpartition("(")
    words = set(header_words(name))
    # "Tardiness" is a plan's result, but "Tardiness (€/h)" is a price.
    priced = (
        words & _PRICE or _PRICE.intersection(header_words(brackets)) or re.search(r"\S */|per ", brackets)
    )
    if words & _LATE and priced and not words & _EARLY:
        role = "tardiness_weight"
    elif words & _EARLY and priced and not words & _LATE:
        role = "earliness_weight"
    elif words & {"penalty", "penalties"}:
        role = "weight"
    else:
        return None
    known = "|".join(sorted(_LATE | _EARLY | _PRICE, key=len, reverse=True))
    rest = re.sub(rf"(?<![^\W_])({known})(?![^\W_])", " ", name.casefold())
    return role, re.sub(r"^\W*unit(?![^\W_])", "", rest)


JOBS = Schema(
    "jobs",
    {
        "job": _JOB,
        "processing_time": Column(
            Kind.DURATION,
            "p,pj,pt,duration,processing,processing times,process time,proc time,run time,hours,minutes",
            "production time,machining time,job duration,task duration,job time,processing duration",
            note="How long the job takes on a machine of speed 1. The unit in the brackets may be changed. "
            "For other times on one machine, add a column with that machine's name as its header.",
        ),
        "due_date": Column(
            Kind.MOMENT,
            "d,dj,dd,due,due dates,due time,due by,due on,date due,deadline,latest due date",
            note="When the job should be done: a time since the start, or a date, which needs --start. "
            "Empty means that it is never late.",
            ends_day=True,
        ),
        "earliest_due_date": Column(
            Kind.MOMENT,
            "a,aj,earliest due,window start,due window start",
            note=(
                "For the objectives that count earliness: the job is early if it ends before this. "
                "Empty means its due date."
            ),
        ),
        "release_date": Column(
            Kind.MOMENT,
            "r,rj,release,release dates,release time,ready,ready time,ready date,arrival,arrival time",
            note="The job cannot start before this. Empty means at once.",
            from_start=True,
        ),
        "weight": Column(
            Kind.WEIGHT,
            "w,wj,weights,job weight,penalty",
            note=(
                "The price of each unit of time by which the job is late, "
                "or of the job where late jobs are counted. Empty means 1."
            ),
        ),
        "earliness_weight": Column(
            Kind.WEIGHT,
            "alpha,α,alpha j,earliness penalty,earliness cost,early penalty,early weight",
            note="For earliness-tardiness: the price of each unit of time early. Empty means the weight.",
        ),
        "tardiness_weight": Column(
            Kind.WEIGHT,
            "beta,β,beta j,tardiness penalty,tardiness cost,tardy penalty,tardy weight,late penalty,"
            "lateness penalty",
            note="For earliness-tardiness: the price of each unit of time late. Empty means the weight.",
        ),
        "quantity": Column(
            Kind.AMOUNT,
            "qty,order quantity,order qty,quantity ordered,production quantity",
            "pieces,pcs,units,number of pieces,number of units,batch size,lot size,order size,demand,amount",
        ),
        "unit_time": Column(
            Kind.UNIT_TIME,
            "unit processing time,unit run time,piece time",
            "cycle time,time,takt time",
        ),
        "rate": Column(Kind.RATE, "", "run rate,production rate"),
        "family": Column(
            Kind.NAME,
            "job family,product family,part family,setup family,setup group,family id,family name",
            "mould,mold,mould no,mold no,mould id,mold id,tool,tooling,die",
            note="Such as a colour or a mould. Jobs of one family need no setup between them.",
        ),
        "setup_time": Column(
            Kind.DURATION,
            "setup times,setup duration,changeover time",
            "setup,changeover,make ready,make ready time",
            note="The setup before the job where no changeover applies. Empty means none.",
        ),
        "eligible": Column(
            Kind.NAME,
            "eligible machines,eligible lines,allowed machines,possible machines,compatible machines",
            note="The machines that may run the job, such as L1, L2. Empty means all.",
        ),
        "hard_deadline": Column(
            Kind.MOMENT,
            "hard deadlines,hard due date,firm deadline,strict deadline,must finish by,must end by",
            note="The job must be done by then, whatever it costs. Empty means no such limit.",
            ends_day=True,
        ),
        "fixed_start": Column(
            Kind.MOMENT,
            "fixed start time,fixed start date,pinned start,locked start,must start at,must start on",
            note="The job starts exactly then. Empty leaves its start open.",
        ),
        "rejection_cost": Column(
            Kind.WEIGHT,
            "rejection costs,rejection penalty,reject cost,outsourcing cost",
            note="The job may be left out at this price. Empty means that it must run.",
        ),
        "predecessors": Column(
            Kind.NAME, note="The jobs that must end before this one starts, such as A1, A2."
        ),
    },
    ("processing_time", "due_date"),
    key="job",
    is_shop=False,
    pattern=_penalty,
    extras={
        "setup_cost": Extra(SETUP_COST, Column(Kind.WEIGHT, "setup costs,changeover cost")),
        "product": Extra("--rates", PRODUCT),
        **dict.fromkeys(("tool", "step", "step_of"), Extra(None, Column(Kind.NAME))),
    },
)
JOBS = replace(JOBS, flags={role: role for role in (*JOBS.columns, *JOBS.extras)})

PLAN = Schema(
    "plan",
    {
        "job": _JOB,
        "machine": Column(
            Kind.NAME,
            "",
            "machine no,machine number,machine nr,machine id,machine name,machine code,machine index,"
            "machines,assigned machine,resource,resource id,resource name,work centre,work center,"
            "workstation,station,line,line no,production line,processor,"
            "equipment,press,oven,cell,assigned to,mc,m",
        ),
        "start": Column(
            Kind.MOMENT,
            "",
            "start time,start date,planned start,scheduled start,starting time,starts,started,begin,begins,"
            "begin time,from,s,sj",
        ),
        "end": Column(
            Kind.MOMENT,
            "",
            "end time,end date,finish,finish time,finish date,planned end,planned finish,scheduled end,"
            "scheduled finish,completion,completion time,completion date,ending time,ends,finishes,finished,"
            "completed,complete,stop,stop time,until,to,c,cj",
        ),
        "position": Column(
            Kind.NAME,
            "",
            "sequence,sequence no,sequence number,seq,seq no,pos,run order,processing order,queue position,"
            "order on machine,position on machine,rank,slot,step",
        ),
        "format_version": Column(Kind.NAME),
    },
    ("job",),
    key="job",
    telling=("job", "machine", "start", "end"),
    is_shop=False,
    flags={"job": "plan_job", **{role: role for role in ("machine", "start", "end", "position")}},
)
