"""Whether a network has a best plan at all, from public values alone."""

from dataclasses import dataclass

from coordinator.network import Network
from otnode.errors import InputError


@dataclass(frozen=True)
class Obstacle:
    message: str


def obstacles(network: Network) -> list[Obstacle]:
    return [
        Obstacle(f"the {side.role}s need more than the {other.role}s allow")
        for side, other in (network.sides, network.sides[::-1])
        if side.minimum.sum() > other.maximum.sum() * (1 + 4e-7)
    ]


def require_solvable(network: Network) -> None:
    if found := obstacles(network):
        raise InputError(*(obstacle.message for obstacle in found))
