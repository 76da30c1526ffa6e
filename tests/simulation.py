"""The simulated engine's world, with its parties and its mail in a test's hands."""

import json
import random
import weakref
from collections import defaultdict, deque

from coordinator.folder import CoordinatorConfig
from coordinator.process import Conductor
from dpot.checking import check
from dpot.engines.options import RunOptions
from dpot.engines.provisioning import local_nodes
from dpot.engines.simulation.world import World
from otnode.disk.log import Log
from otnode.link import wire
from otnode.link.loop import turn
from otnode.link.wire import COORDINATOR
from otnode.process import Member

_HELD_UP = 0.02
"""The chance that an alarm rings while messages are still under way."""


class Simulation(World):
    """A node's state is in `folder / name`, so it lasts from one `run` to the next."""

    def __init__(self, scenario, folder, seed=None, run="run"):
        super().__init__()
        prepared = check(scenario).prepared
        self.network, self.folder, self.out = prepared.network, folder, folder / run
        self.keys = {name: f"key of {name}" for name in (COORDINATOR, *self.network.names)}
        options, addresses = RunOptions(seed=seed), {COORDINATOR: "here"}
        nodes = list(local_nodes(prepared, options, self.keys, addresses, None))
        self.configs = {config.name: config for config, _ in nodes}
        self.private = {config.name: private for config, private in nodes}
        self.files, self.sent, self.dropped = {}, [], []

    def start(self, name):
        """Also kills the party of that name, if there is one."""
        if name in self.files:
            self.files[name].close()
        log = Log(self.folder / "log", clock=self.clock)
        weakref.finalize(self, log.close)
        if name == COORDINATOR:
            config = CoordinatorConfig(self.network, self.keys, "here", deployed=False)
            seat = Conductor(config, self.out, lambda _: log)
        else:
            seat = Member(self.configs[name], self.private[name], self.folder / name, log)
        self.files[name] = seat
        self.add(name, seat.start(), self._noting_drops(name))

    def play(self, seed=0, *, loss=0.0, repeat=0.0, crash=0.0, absent=(), until=None, passes=None):
        """Messages arrive in random order."""
        rng = random.Random(seed)
        for name in self.keys:
            if name not in self.parties and name not in absent:
                self.start(name)
        while alive := [name for name, party in self.parties.items() if party.ended is None]:
            assert self.now < 1e5, "it hangs"
            if until is not None and until(self):
                return None
            if self.mail and rng.random() < crash and self.parties[COORDINATOR].outcome is None:
                self.start(rng.choice(alive))
            self.now += 0.0001
            flying, self.mail = self.mail, deque()
            if flying and (rng.random() >= _HELD_UP or COORDINATOR not in alive):
                flying.rotate(rng.randrange(len(flying)))
                sender, to, data = flying[0] if rng.random() < repeat else flying.popleft()
                if rng.random() >= loss and to in alive and (passes is None or passes(sender, to)):
                    self.deliver(sender, to, data)
            else:
                self.step()
            self.mail.extendleft(flying)
        for file in self.files.values():
            file.close()
        return self.parties[COORDINATOR].outcome if COORDINATOR in self.parties else None

    def collect(self, name):
        self.sent += [(name, to, data) for to, data in self.parties[name].outbox]
        super().collect(name)

    def deliver(self, sender, to, message):
        data = message if isinstance(message, bytes) else wire.encode(message)
        turn(self.parties[to], (sender, data), self.now, self._noting_drops(to))
        self.collect(to)

    def _noting_drops(self, name):
        return lambda _, peer, why: self.dropped.append((peer, name, why))

    def logged(self):
        return map(json.loads, (self.folder / "log").read_bytes().splitlines())

    def proposals(self):
        """Every amount that was ever sent, by sender, receiver and round."""
        amounts = defaultdict(set)
        for sender, to, data in self.sent:
            if isinstance(message := wire.decode(data), wire.Proposal):
                amounts[sender, to, message.round].add(message.amount)
        return amounts


def after_round(number):
    return lambda simulation: simulation.parties[COORDINATOR].tally.rounds >= number
