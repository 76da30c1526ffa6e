"""Share vaccine doses among regions, by case rates that each of them keeps to itself.

A dose is worth the region's cases per 100,000. Each region gets from half to twice its share by
population, both rounded up. These are modelling choices, as are any depots and their costs.

With `--unit person`, what is hidden is whether any one case is in a region's count. Without it, the
whole rate is, which costs the plan far more. A table with a `week` column is planned week by week.
"""

import argparse
import csv
import re
import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import dpot

Floats = NDArray[np.float64]
MADE_UP = Path(__file__).with_name("made_up_regions.csv")
DOSES = ("pfizer_first_doses", "moderna_first_doses", "janssen_doses")
CASES = ("cases", "cases_week", "cases_previous_week")
EARTH_KM = 6371
DEFAULT_EPSILON = {"value": 4.0, "person": 1.0}

Regions = tuple[list[str], dict[str, Floats]]
"""Their names, and their columns."""


def read_weeks(path: Path) -> dict[str, Regions]:
    """A table with no `week` column is one week, with no label."""
    numbers = ["population", *CASES, "cases_per_100k", "lat", "lon", *DOSES]
    text = ["name", "state", "week"]
    table = dpot.read_table(path, text=text, numbers=numbers, optional=[*text[1:], *numbers[1:]])
    for note in table.notes:
        print(note)
    names, columns = table.text["name"], dict(table.numbers)
    if "cases_per_100k" in columns:
        print("Rates are worked out from cases and population, and cases_per_100k is not used.")
    if not (cases := [columns[name] for name in CASES if name in columns]) or not names:
        raise dpot.InputError(f"{path}: it needs a cases column, and a row for each region")
    columns["cases"], weeks = cases[0], table.text.get("week", [""] * len(names))
    for row, name in enumerate(names):
        if not name or not columns["population"][row] >= 1:
            raise dpot.InputError(f"{table.where(row)}: a region needs a name and a population")
        if any(weeks) and not weeks[row]:
            raise dpot.InputError(f"{table.where(row)}: the week is blank")
    if "state" in table.text and len(set(zip(weeks, names, strict=True))) < len(names):
        print("Names repeat, so regions are told apart by their state, and not by any code.")
        names = [f"{name}, {state}" for name, state in zip(names, table.text["state"], strict=True)]
    counts = Counter(zip(weeks, names, strict=True))
    if again := [row for row, name in enumerate(names) if counts[weeks[row], name] > 1]:
        raise dpot.InputError(*(f"{table.where(row)}: {names[row]!r} repeats" for row in again[:9]))
    found = {}
    for week in dict.fromkeys(weeks):
        rows = np.flatnonzero(np.array(weeks) == week)
        found[week] = (
            [names[row] for row in rows],
            {key: cells[rows] for key, cells in columns.items()},
        )
    return found


def case_rates(columns: dict[str, Floats], top: float) -> Floats:
    """Each rate is clipped by itself to a range that was fixed in advance, which costs no privacy.
    A range taken from the rates would give the largest one away."""
    rates = 1e5 * columns["cases"] / columns["population"]
    for odd, what in (
        (rates < 0, "negative cases, counted as 0"),
        (rates > top, f"over {top:g} cases per 100,000, counted as {top:g}"),
        (np.isnan(rates), f"no figure for cases, counted as {top / 2:g} per 100,000"),
    ):
        if odd.any():
            print(f"From private values, for your eyes only: {odd.sum()} region(s) have {what}.")
    return np.clip(np.nan_to_num(rates, nan=top / 2), 0, top)


def default_supply(names: list[str], columns: dict[str, Floats]) -> int:
    if not (given := [columns[name] for name in DOSES if name in columns]):
        print("With no --supply, there is a dose for 1% of the people.")
        return int(np.ceil(columns["population"].sum() / 100))
    doses = np.nansum(given, axis=0)
    print("With no --supply, the table's first doses are pooled.")
    if none := [names[row] for row in np.flatnonzero(doses == 0)]:
        print(f"These have none there, and share in the pool like the rest: {'; '.join(none)}.")
    return int(doses.sum())


def kilometres(depots: list[list[float]], columns: dict[str, Floats]) -> Floats:
    """Great-circle distances, with a row for each depot."""
    if not all(name in columns and np.isfinite(columns[name]).all() for name in ("lat", "lon")):
        raise dpot.InputError("--depot needs a lat and a lon for every region")
    lat, lon = np.radians([columns["lat"], columns["lon"]])
    from_lat, from_lon = np.radians(depots).T[:, :, None]
    cos = np.sin(lat) * np.sin(from_lat) + np.cos(lat) * np.cos(from_lat) * np.cos(lon - from_lon)
    return np.asarray(EARTH_KM * np.arccos(np.clip(cos, -1, 1)))


def build(flags: argparse.Namespace, week: str, regions: Regions) -> dpot.Scenario:
    """Every bound follows from the populations and the supply, which are public."""
    names, columns = regions
    supply = default_supply(names, columns) if flags.supply is None else flags.supply
    share = supply * columns["population"] / columns["population"].sum()
    depots = len(flags.depot) or 1
    stock = (supply + np.arange(depots)) // depots
    scenario = dpot.from_arrays(
        dpot.nodes([f"Depot {number + 1}" for number in range(depots)], min=stock, max=stock),
        dpot.nodes(
            names,
            min=np.ceil(share / 2),
            max=np.ceil(share * 2),
            utility=np.nan if flags.unit == "person" else case_rates(columns, flags.top_rate),
            population=columns["population"],
            latitude=columns.get("lat"),
            longitude=columns.get("lon"),
        ),
        cost=flags.cost * kilometres(flags.depot, columns) if flags.depot else 0.0,
        mechanism="input",
        epsilon=DEFAULT_EPSILON[flags.unit] if flags.epsilon is None else flags.epsilon,
        target_range=(0, flags.top_rate),
        period=week or None,
        whole_units=True,
        # With fewer doses than about two for each region, not every half can be rounded up.
        shortage="share" if np.ceil(share / 2).sum() > supply else None,
        title="Vaccine doses by region",
        amount_unit="doses",
    )
    if flags.unit == "value":
        return scenario
    # A row stands for that many cases, each of another person.
    records = {"target": names, "count": columns["cases"].tolist()}
    return dpot.with_records(
        scenario,
        records | ({"period": [week] * len(names)} if week else {}),
        unit="person",
        per=100_000,
        periods_per_person=flags.weeks_per_person,
    )


def report(result: dpot.Result, population: dict[str, float], path: Path) -> None:
    """The plan and the populations are public, so this may be passed on."""
    received = result.received()
    even = sum(received.values()) / sum(population.values())
    rows = [
        (name, round(received[name]), received[name] / people, round(even * people), even)
        for name, people in population.items()
    ]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["name", "doses", "per_head", "doses_by_population", "even_per_head"])
        # The apostrophe keeps a spreadsheet from running a name as a formula.
        writer.writerows(("'" * (name[0] in "=+-@") + name, *rest) for name, *rest in rows)
    print(f"\n{'region':30}{'doses':>10}{'per head':>10}{'by population':>15}{'per head':>10}")
    for name, doses, per_head, shared, _ in sorted(rows, key=lambda row: -row[3])[:12]:
        print(f"{name:30.29}{doses:10,}{per_head:10.4f}{shared:15,}{even:10.4f}")
    print(f"Largest first. All {len(rows):,} regions are in {path}")
    if short := result.summary["shortfall"]:
        print(f"There are too few doses for {len(short):,} region(s) to get half their share.")
    print(f"\n{result.summary['meaning']}")


def plan(flags: argparse.Namespace, weeks: dict[str, Regions]) -> dpot.Result:
    """One ledger adds up what the weeks cost. Returns the last week's result."""
    ledger = flags.ledger or (flags.out / "ledger" if any(weeks) else None)
    for week, regions in weeks.items():
        out = flags.out / re.sub(r"\W", "-", week)
        print(f"\nWeek {week}\n" * bool(week), end="")
        scenario = build(flags, week, regions)
        dpot.save(scenario, out / "scenario")
        with warnings.catch_warnings(record=True, action="always") as notes:
            result = dpot.run(
                scenario, out=out / "run", engine=flags.engine, seed=flags.seed, ledger=ledger
            )
        for note in notes:
            print(f"For your eyes only: {note.message}.")
        people = dict(zip(regions[0], regions[1]["population"].tolist(), strict=True))
        report(result, people, out / "doses.csv")
        print(f"Do not pass on {out / 'scenario'}: it holds the true figures.")
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("table", nargs="?", type=Path, default=MADE_UP, help="name, population, cases[, lat, lon]")
    add("--supply", type=int, help="doses (the table's first doses, or else 1%% of the people)")
    add("--unit", choices=DEFAULT_EPSILON, default="value", help="hide each rate, or each person")
    add("--epsilon", type=float, help="for a week: of one rate (4), or of one person (1)")
    add("--weeks-per-person", type=int, help="assume that nobody is a case in more weeks than this")
    add("--ledger", type=Path, help="a folder that adds up ε over runs (with weeks, OUT/ledger)")
    add("--top-rate", type=float, default=1000.0, help="choose it without seeing the rates (1000)")
    add("--depot", type=float, nargs=2, action="append", default=[], metavar=("LAT", "LON"),
        help="repeat it for several, which split the supply (one, with free shipping)")  # fmt: skip
    add("--cost", type=float, default=0.05, help="of a dose for a km, in units of the rate (0.05)")
    add("--engine", choices=["inline", "processes", "simulated", "ray"], default="inline")
    add("--seed", type=int, help="make the noise repeatable, and so NOT private")
    add("--out", type=Path, default=Path("runs/vaccines"), help="a new folder (%(default)s)")
    flags = parser.parse_args()
    if not flags.top_rate > 0 or (flags.supply is not None and flags.supply < 1):
        parser.error("--supply and --top-rate must be above 0")
    if flags.table == MADE_UP:
        print("These regions are made up. Give a table to use your own.")

    summary = plan(flags, read_weeks(flags.table)).summary
    if flags.unit == "person":
        print("", summary["protects"], *summary["assumptions"], sep="\n")
    else:
        print("This hid each whole rate. To hide each person, for a far better plan: --unit person")


if __name__ == "__main__":
    try:
        main()
    except (dpot.DpotError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(getattr(error, "exit_status", 2))
