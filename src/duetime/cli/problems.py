"""The commands that show or make a problem, and solve nothing."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console

from duetime.cli import options as opt
from duetime.core.errors import InputError
from duetime.core.objectives import TARDINESS
from duetime.core.wording import command_line

if TYPE_CHECKING:
    from duetime.core.instance import Instance


def _inspect(instance: "Instance", file: opt.File, as_json: opt.Json = False) -> None:
    """Show how the files are read: tables, columns, units, first rows, load and warnings."""
    from duetime.reports.inspection import inspection, show_inspection

    if as_json:
        print(json.dumps(inspection(instance)))
    else:
        show_inspection(Console(highlight=False), inspection(instance))


inspect = opt.reads_instance(_inspect, objective_if_open=TARDINESS)


def template(out: Annotated[Path, typer.Argument(metavar="FILE.xlsx", help="A new file.")]) -> None:
    """Write a workbook to fill in, with every table and a note on each column."""
    from duetime.instances.template import write_template
    from duetime.instances.text import check_output

    if out.suffix.lower() != ".xlsx":
        raise InputError(f"{out}: the name must end in .xlsx")
    check_output(out, ())
    if out.exists():
        raise InputError(f"{out}: this file exists, and a template never replaces one")
    write_template(out)
    print("Fill in the jobs, the machines and any other sheet that you need. Then see how it is read:")
    print(f"  {command_line(['inspect', str(out), '--objective', TARDINESS])}")


def generate(
    family: Annotated[
        str,
        typer.Argument(
            metavar="FAMILY",
            help="adamu, amorim, kedad-sidhoum, mason, mhallah, mokhtari, xu, sen-bulbul, "
            "shop, rules, goals, links or plant.",
        ),
    ],
    jobs: Annotated[int, typer.Option(metavar="N", help="The number of jobs.")],
    machines: Annotated[int, typer.Option(metavar="M", help="The number of machines.")],
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE", help="A .json holds the whole problem, a .xlsx its tables, a .csv the jobs."
        ),
    ],
    seed: opt.Seed = 0,
    param: opt.Params = None,
) -> None:
    """Draw an instance from one of the families."""
    from duetime.core.instance import data_of
    from duetime.instances.generators.families import draw
    from duetime.instances.stored import SUFFIXES, write_instance
    from duetime.instances.text import check_output

    check_output(out, SUFFIXES)
    instance = draw(family, jobs, machines, seed, opt.pairs(param))
    write_instance(instance, out)
    if out.suffix.lower() != ".json":
        flags = f"--objective {instance.objective} --idle {instance.idle}"
        if crews := data_of(instance).links.setup_crews:
            flags += f" --setup-crews {crews}"
        if out.suffix.lower() == ".csv":
            flags = f"--machines {machines} {flags}"
        print(f"Solve it with {flags}", file=sys.stderr)
