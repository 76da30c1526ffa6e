"""Share vaccine doses among regions, each of which keeps its case rate private.

A dose is worth the region's cases per 100,000. Each region gets from half to twice its share by
population. These are modelling choices, as are any depots and their costs.
"""

import argparse
import csv
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import dpot

Floats = NDArray[np.float64]
MADE_UP = Path(__file__).with_name("made_up_regions.csv")
DOSES = ("pfizer_first_doses", "moderna_first_doses")
EARTH_KM = 6371


def read_regions(path: Path) -> tuple[list[str], dict[str, Floats]]:
    numbers = ["population", "cases", "cases_week", "cases_per_100k", "lat", "lon", *DOSES]
    table = dpot.read_table(
        path, text=["name", "state"], numbers=numbers, optional=["state", *numbers[1:]]
    )
    for note in table.notes:
        print(note)
    names, columns = table.text["name"], dict(table.numbers)
    if "cases_week" in columns:
        columns.setdefault("cases", columns["cases_week"])
    if "cases_per_100k" in columns:
        print("Rates are worked out from cases and population, and cases_per_100k is not used.")
    if "cases" not in columns or not names:
        raise dpot.InputError(f"{path}: it needs a cases column, and a row for each region")
    for row, name in enumerate(names):
        if not name or not columns["population"][row] >= 1:
            raise dpot.InputError(f"{table.where(row)}: a region needs a name and a population")
    if "state" in table.text and len(set(names)) < len(names):
        print("Names repeat, so regions are told apart by their state, and not by any code.")
        names = [f"{name}, {state}" for name, state in zip(names, table.text["state"], strict=True)]
    counts = Counter(names)
    if again := [row for row, name in enumerate(names) if counts[name] > 1]:
        raise dpot.InputError(*(f"{table.where(row)}: {names[row]!r} repeats" for row in again[:9]))
    return names, columns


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


def build(flags: argparse.Namespace, names: list[str], columns: dict[str, Floats]) -> dpot.Scenario:
    """Every bound follows from the populations and the supply, which are public."""
    supply = default_supply(names, columns) if flags.supply is None else flags.supply
    share = supply * columns["population"] / columns["population"].sum()
    depots = len(flags.depot) or 1
    stock = (supply + np.arange(depots)) // depots
    rates = case_rates(columns, flags.top_rate)
    return dpot.from_arrays(
        dpot.nodes([f"Depot {number + 1}" for number in range(depots)], min=stock, max=stock),
        dpot.nodes(names, min=np.floor(share / 2), max=np.ceil(share * 2), utility=rates),
        cost=flags.cost * kilometres(flags.depot, columns) if flags.depot else 0.0,
        mechanism="input",
        epsilon=flags.epsilon,
        target_range=(0, flags.top_rate),
        whole_units=True,
    )


def report(result: dpot.Result, population: Floats, path: Path) -> None:
    """The plan and the populations are public, so this may be passed on."""
    received = result.received()
    even = sum(received.values()) / population.sum()
    rows = [
        (name, round(doses), doses / people, round(even * people), even)
        for (name, doses), people in zip(received.items(), population.tolist(), strict=True)
    ]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["name", "doses", "per_head", "doses_by_population", "even_per_head"])
        # The apostrophe keeps a spreadsheet from running a name as a formula.
        writer.writerows(("'" * (name[0] in "=+-@") + name, *rest) for name, *rest in rows)
    print(f"\n{'region':30}{'doses':>10}{'per head':>10}{'by population':>15}{'per head':>10}")
    for name, doses, per_head, shared, _ in sorted(rows, key=lambda row: -row[3])[:12]:
        print(f"{name:30.29}{doses:10,}{per_head:10.4f}{shared:15,}{even:10.4f}")
    print(f"Largest first. All {len(rows):,} regions are in {path}\n\n{result.summary['meaning']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("table", nargs="?", type=Path, default=MADE_UP, help="name, population, cases[, lat, lon]")
    add("--supply", type=int, help="doses (the table's first doses, or else 1%% of the people)")
    add("--epsilon", type=float, default=4.0, help="total ε for each region's rate (4)")
    add("--top-rate", type=float, default=1000.0, help="choose it without seeing the rates (1000)")
    add("--depot", type=float, nargs=2, action="append", default=[], metavar=("LAT", "LON"),
        help="repeat it for several, which split the supply (one, with free shipping)")  # fmt: skip
    add("--cost", type=float, default=0.05, help="of a dose for a km, in units of the rate (0.05)")
    add("--engine", choices=["inline", "processes", "ray"], default="inline")
    add("--seed", type=int, help="make the noise repeatable, and so NOT private")
    add("--out", type=Path, default=Path("runs/vaccines"), help="a new folder (%(default)s)")
    flags = parser.parse_args()
    if not flags.top_rate > 0 or (flags.supply is not None and flags.supply < 1):
        parser.error("--supply and --top-rate must be above 0")
    if flags.table == MADE_UP:
        print("These regions are made up. Give a table to use your own.")

    names, columns = read_regions(flags.table)
    scenario = build(flags, names, columns)
    dpot.save(scenario, flags.out / "scenario")
    result = dpot.run(scenario, out=flags.out / "run", engine=flags.engine, seed=flags.seed)
    report(result, columns["population"], flags.out / "doses.csv")
    print(f"Do not pass on {flags.out / 'scenario'}: it holds the true rates.")


if __name__ == "__main__":
    try:
        main()
    except (dpot.DpotError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(getattr(error, "exit_status", 2))
