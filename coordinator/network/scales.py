"""The size of amounts and prices, from public values: what η and the starting point come from."""

from functools import cached_property

import numpy as np

from coordinator.network.network import Network
from otnode.model.groups import Floats
from otnode.model.side import Side
from otnode.step.utilities import utility_of


class Scales:
    def __init__(self, network: Network) -> None:
        self._network = network

    def room(self, side: Side) -> Floats:
        """The most that each node handles in some optimal plan."""
        return np.minimum(side.maximum, self._network.totals(side, self._edge_room))

    @cached_property
    def size(self) -> Floats:
        """The amount that each edge would typically carry if it were used."""
        size = self._edge_room
        for side in self._network.sides:
            # A maximum far above a minimum is often a way to say "no limit".
            typical = np.where(side.minimum > 0, 4 * side.minimum, np.inf)
            size = np.minimum(size, typical[self._network.ends(side.role)])
        size = np.maximum(size, self._network.limits.minimum)
        known = (size > 0) & np.isfinite(size)
        return np.where(known, size, np.median(size[known]) if known.any() else 1.0)

    def eta(self, private: float) -> Floats:
        """A price over an amount, for each edge. `private` is the size of the private values."""
        private += self._fair_price
        return (3 * self._public_price(private) + 0.6 * private or 1.0) / self.size

    @cached_property
    def _fair_price(self) -> float:
        """What fairness typically adds to a unit's worth."""
        network = self._network
        if (weight := network.targets.weight) is None:
            return 0.0
        totals = self.room(network.sources).sum() * weight / weight.sum()
        totals = np.minimum(np.maximum(totals, network.targets.minimum), self.room(network.targets))
        return network.targets.terms.fairness * float(np.median(weight / (weight + totals)))

    @cached_property
    def declared_width(self) -> float:
        held = [side.terms.value_range for side in self._network.sides if side.has_secret.any()]
        return sum(ends[1] - ends[0] for ends in held if ends is not None)

    def _public_price(self, private: float) -> float:
        """The difference in public worth that typically decides between two edges."""
        network = self._network
        groups = network.targets.linked().groups
        public = network.public[network.order["target"]]
        shut = network.limits.maximum[network.order["target"]] == 0
        public = np.where(shut, groups.spread(groups.smallest(public)), public)
        best = groups.largest(public)
        behind = groups.spread(best) - public
        gap = groups.smallest(np.where(behind > 0, behind, np.inf))
        # The next edge may bear a huge cost that only forbids it.
        worth = np.abs(best) + private
        gap = np.minimum(gap, np.where(worth > 0, worth, np.inf))
        gap = gap[np.isfinite(gap)]
        return float(np.median(gap)) if len(gap) else 0.0

    def targets_share(self) -> float:
        """Of an edge's public worth. Prices hand it to the side that has less to offer."""
        supply, demand = (self.room(side).sum() for side in self._network.sides)
        return 0.5 if supply == demand else float(supply > demand)

    def opening_price(self, share: float = 0.5) -> Floats:
        """α that gives the target this share of an edge's public worth, and half of its loss.

        What a node must pay on any of its edges is left wholly to that node, so that prices
        need not climb to a huge cost that cannot be avoided.
        """
        network = self._network
        rest, own = network.public, {}
        for side in (network.targets, network.sources):
            best = np.zeros(len(side.names))
            best[side.degree > 0] = side.linked().groups.largest(rest[network.order[side.role]])
            own[side.role] = np.where(side.minimum > 0, best, 0)[network.ends(side.role)]
            rest = rest - own[side.role]
        return -(own["target"] + rest * np.where(rest > 0, share, 0.5))

    def opening_amount(self) -> Floats:
        """π that is clear of the bounds where it can be: there, a proposal says the most."""
        network = self._network
        low, high = np.zeros(network.edges), self.size
        for side in network.sides:
            ends = network.ends(side.role)
            share = self.size / network.totals(side, self.size)[ends]
            low = np.maximum(low, share * side.minimum[ends])
            high = np.minimum(high, share * side.maximum[ends])
        least, most = network.limits
        return (np.clip(low, least, most) + np.clip(high, least, most)) / 2

    @cached_property
    def _edge_room(self) -> Floats:
        network = self._network
        slope, curve = network.public.copy(), np.zeros(network.edges)
        needed, room = network.limits
        for side in network.sides:
            ends = network.ends(side.role)
            room = np.minimum(room, side.maximum[ends])
            needed = np.maximum(needed, side.minimum[ends])
            top = np.full(len(side.names), (side.terms.value_range or (0, np.inf))[1], dtype=float)
            for total, part in zip(
                (slope, curve), utility_of(side.terms.utility).ceiling(top), strict=True
            ):
                total += np.where(side.has_secret, np.where(np.isnan(part), np.inf, part), 0)[ends]
        first = slope + curve + network.targets.terms.fairness
        if (weight := network.targets.weight) is not None:
            curve += network.targets.terms.fairness * weight[network.target]
        # Past this amount an edge loses money, so it carries more only to meet a minimum.
        gains = (slope > 0) | ((slope == 0) & (curve > 0))
        worthwhile = np.where(gains, np.inf, curve / np.where(slope < 0, -slope, 1))
        worthwhile = np.where(first > 0, worthwhile, 0)  # or else not even its first unit gains
        return np.asarray(np.minimum(room, np.maximum(worthwhile, needed)))
