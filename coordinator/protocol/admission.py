"""Whether a node may join: what it declares, and which release it runs."""

from collections.abc import Mapping

from coordinator.network.network import Network
from otnode.link import wire
from otnode.link.declaration import Declaration, common_ground, differences, is_later
from otnode.model.errors import InputError


def expected_declarations(network: Network, keys: Mapping[str, str]) -> dict[str, Declaration]:
    expected = {}
    for side, node in network.nodes():
        neighbours = network.neighbours(side, node)
        theirs = [keys[name] for name in neighbours]
        expected[side.names[node]] = common_ground(side.only(node), neighbours, theirs)
    return expected


def revision_of(declaration: Declaration) -> int:
    revision = declaration.get("revision")
    return min(max(revision, 1), wire.REVISION) if type(revision) is int else 1


def objection(
    network: Network, expected: Declaration, declaration: Declaration, *, batches: bool
) -> InputError | None:
    """`batches`: the run has begun on a course that has them."""
    name = expected["name"]
    if revision_of(declaration) == 1:
        for needed, what in (
            (is_later(expected), "does not know all of its terms"),
            (network.options.absent == "drop", "cannot plan without absent nodes"),
            (batches, "cannot go on with a run that a later release began"),
        ):
            if needed:
                return InputError(f"{name} runs dpot 0.1.0, which {what}. {name} must upgrade")
    if found := differences(expected, declaration, "at the coordinator", f"at {name}"):
        return InputError("the network's description differs: " + "; ".join(found[:8]))
    return None
