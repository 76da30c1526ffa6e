"""`dpot new`: a scenario to start from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from dpot.cli.console import say
from dpot.reading.writing import write_folder

_FILES = {
    "sources.csv": """\
name,min,max
North depot,0,600
South depot,0,400
""",
    "targets.csv": """\
name,min,max,utility
Ashby clinic,50,400,9
Birchwood clinic,50,300,3
Cedar Hill clinic,50,500,7
Dunmore clinic,50,350,1
""",
    "edges.csv": """\
source,target,cost
North depot,Ashby clinic,0.2
North depot,Birchwood clinic,0.3
North depot,Cedar Hill clinic,0.6
South depot,Birchwood clinic,0.5
South depot,Cedar Hill clinic,0.2
South depot,Dunmore clinic,0.3
""",
    "scenario.toml": """\
# A made-up example: two depots share 1,000 doses among four clinics.
#
# sources.csv, targets.csv  One row for each node. It sends or receives between min (blank: 0)
#                           and max (blank: no limit). utility is PRIVATE: what one unit is
#                           worth to that node.
# edges.csv                 One row for each route. cost and utility are public, per unit.
#                           target_utility and source_utility are PRIVATE to that end, for
#                           nodes whose value differs by route.
#
# Flags override the settings below. `dpot check` shows how the files are understood.
format = 1

[privacy]
# "input" randomises each private value once. "output" adds noise in every round, and also takes
# beta, a level for each round, instead of epsilon. "none" gives no privacy.
mechanism = "input"
epsilon = 4              # the total for the run: smaller is more private
target_range = [1, 9]    # public bounds on the private values: choose them without looking
levels = 5               # the values are 1, 3, 5, 7 or 9; remove this to allow any in the range

[utility]
target = "linear"        # or "log", where each further unit is worth less

[solver]
# whole_units = true     # plan in whole numbers
""",
}


def new(
    folder: Annotated[Path, typer.Argument(help="Where to write it: a new or empty folder.")],
) -> None:
    """Write a small private scenario to edit. It runs as it is."""
    write_folder(folder, _FILES)
    # A bare "paper" means the built-in scenario.
    argument = shlex.quote("./paper" if str(folder) == "paper" else str(folder))
    say(f"Wrote {', '.join(_FILES)} in {folder}\nNext: dpot run {argument}")
