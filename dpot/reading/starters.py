"""The made-up scenarios that `dpot new` writes, one for each unit of privacy."""

import numpy as np

from otnode.model.side import Unit

_BY_VALUE = {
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
# This hides each clinic's whole value, which costs the plan much. If your values are statistics
# about people, see `dpot new FOLDER --unit person`: hiding one person costs almost nothing.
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

_WEEKS = ("2021-01-04", "2021-01-11", "2021-01-18")
_CASES = {
    "Ashby clinic": (190, 150, 95),
    "Birchwood clinic": (45, 70, 130),
    "Cedar Hill clinic": (170, 190, 180),
    "Dunmore clinic": (20, 25, 40),
}
_BY_PERSON = {
    "sources.csv": """\
name,period,max
North depot,2021-01-04,600
North depot,2021-01-11,500
North depot,2021-01-18,650
South depot,,400
""",
    "targets.csv": """\
name,min,max,population
Ashby clinic,50,400,21000
Birchwood clinic,50,300,16000
Cedar Hill clinic,50,500,27000
Dunmore clinic,50,350,18000
""",
    "edges.csv": _BY_VALUE["edges.csv"],
    "scenario.toml": f"""\
# A made-up example: each week, two depots share their doses among four clinics, by case rate.
#
# sources.csv, targets.csv  One row for each node. It sends or receives between min (blank: 0)
#                           and max (blank: no limit). A row with a period is for that one only.
# edges.csv                 One row for each route, with its cost per unit. All this is public.
# records.csv               PRIVATE: one row for each case.
#
# For another week: dpot run FOLDER --period {_WEEKS[1]} --ledger LEDGER
# The ledger adds up what the weeks cost. `dpot check` shows how the files are understood.
format = 2

[privacy]
mechanism = "input"
unit = "person"          # hide whether one person is in the records, but NOT a clinic's rate
epsilon = 1              # for one person in one period: smaller is more private
target_range = [0, 12]   # public bounds on a rate: choose them without looking
nodes_per_person = 1     # an assumption: nobody is a case at two clinics
period = "{_WEEKS[0]}"
# periods_per_person = 1 # an assumption, if nobody is a case twice: then the weeks do not add up

[records]
statistic = "count"      # or "sum" or "mean" of a column named value, with clamp = [low, high]
per = 1000               # a dose is worth the cases for each 1,000 of the clinic's population
rows_per_person = 1      # in one period. Further rows with the same person are left out.

[solver]
whole_units = true

[report]
title = "Vaccine doses for four clinics"
unit = "doses"
""",
}


def starter(unit: Unit) -> dict[str, str]:
    """Each file's name and text."""
    return _BY_VALUE if unit == "value" else _BY_PERSON | {"records.csv": _records()}


def _records() -> str:
    random, lines = np.random.RandomState(0), ["period,target,person"]
    for at, week in enumerate(_WEEKS):
        clinics = [clinic for clinic, cases in _CASES.items() for _ in range(cases[at])]
        for clinic in random.permutation(clinics):
            lines.append(f"{week},{clinic},P{len(lines):04}")
    return "\n".join(lines) + "\n"
