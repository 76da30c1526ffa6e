"""A central solver on a network whose sources have no minimum. Prints seconds and utility."""

import sys
import time
from typing import Any

import numpy as np


def min_cost_flow(network: Any) -> tuple[float, Any]:
    """OR-Tools takes whole numbers, which these bounds are. Values are scaled by a million."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    began = time.perf_counter()
    supply, most, least = (
        network[key].astype(int) for key in ("source_max", "target_max", "target_min")
    )
    sources, spare = len(supply), len(supply) + len(most)
    flow = SimpleMinCostFlow()
    costs = np.rint(-1e6 * network["utility"]).astype(int)
    arcs = flow.add_arcs_with_capacity_and_unit_cost(
        network["source"], sources + network["target"], most[network["target"]], costs
    )
    free = np.concatenate([supply, most - least])
    flow.add_arcs_with_capacity_and_unit_cost(
        np.arange(spare), np.full(spare, spare), free, 0 * free
    )
    flow.set_nodes_supplies(
        np.arange(spare + 1), np.concatenate([supply, -least, [least.sum() - supply.sum()]])
    )
    flow.solve()
    return time.perf_counter() - began, flow.flows(arcs)


def network_simplex(network: Any) -> tuple[float, Any]:
    """POT takes a dense, balanced matrix: a spare row and column take up what is not shipped."""
    import ot

    began = time.perf_counter()
    supply, most = network["source_max"], network["target_max"]
    costs = np.full((len(supply) + 1, len(most) + 1), 1e4)
    costs[:, -1], costs[-1, :-1] = 0, np.where(network["target_min"] > 0, 1e4, 0)
    costs[network["source"], network["target"]] = -network["utility"]
    margins = np.append(supply, most.sum()), np.append(most, supply.sum())
    plan = ot.emd(*margins, costs - costs.min(), numItermax=10**9)
    return time.perf_counter() - began, plan[network["source"], network["target"]]


if __name__ == "__main__":
    arrays = dict(np.load(sys.argv[2]))
    seconds, amounts = {"ortools": min_cost_flow, "pot": network_simplex}[sys.argv[1]](arrays)
    print(seconds, arrays["utility"] @ amounts)
