"""Nodes that play as if their values were other than they are."""

from collections.abc import Mapping
from dataclasses import replace

from dpot.checking.preparation import Prepared
from otnode.privacy.private import PrivateValues


def as_stated(prepared: Prepared, misstates: Mapping[str, float]) -> Prepared:
    """A liar is simply handed other values, so nothing that it logs or sends can mark it out."""
    if not misstates:
        return prepared
    values = {role: held.reveal().copy() for role, held in prepared.private.items()}
    for side, node in prepared.network.nodes():
        if side.names[node] in misstates:
            values[side.role][side.edges_of(node)] = misstates[side.names[node]]
    stated = {
        role: PrivateValues(values[role], held.tallies(), held.dated, held.paid)
        for role, held in prepared.private.items()
    }
    return replace(prepared, private=stated)
