"""The real protocols, joined by a network that has no socket and does what a test tells it."""

import json
import random
import weakref
from collections import defaultdict
from dataclasses import replace

from coordinator.protocol import CoordinatorProtocol, expected_declarations
from coordinator.record.archive import Archive
from dpot.checking import check
from dpot.engines.provisioning import node_configs, private_values
from otnode.disk.log import Log
from otnode.link import wire
from otnode.link.wire import COORDINATOR
from otnode.memory.store import Store
from otnode.model.errors import PeerError
from otnode.protocol import NodeProtocol


class Simulation:
    def __init__(self, scenario, folder, seed=None, run="run"):
        prepared = check(scenario).prepared
        self.network, self.folder, self.out = prepared.network, folder, folder / run
        self.keys = {name: f"key of {name}" for name in (COORDINATOR, *self.network.names)}
        self.configs = {
            config.name: replace(config, seed=seed, deployed=False)
            for config in node_configs(self.network, self.keys, {COORDINATOR: "here"}, {})
        }
        self.private = private_values(prepared)
        self.parties, self.files, self.flying, self.sent, self.now = {}, {}, [], [], 0.0
        self.dropped = []

    def start(self, name):
        """Also kills the party of that name, if there is one."""
        if name in self.files:
            self.files[name].close()
        log = Log(self.folder / "log")
        weakref.finalize(self, log.close)
        if name == COORDINATOR:
            self.files[name] = archive = Archive(self.out, self.network, durable=False)
            expected = expected_declarations(self.network, self.keys)
            self.parties[name] = CoordinatorProtocol(self.network, expected, archive, log)
        else:
            (self.folder / name).mkdir(exist_ok=True)
            self.files[name] = store = Store(self.folder / name, self.configs[name])
            self.parties[name] = NodeProtocol(self.configs[name], self.private[name], store, log)

    def play(self, seed=0, *, loss=0.0, repeat=0.0, crash=0.0, absent=(), until=None, passes=None):
        """Messages arrive in random order. When none is under way, time skips to the next alarm."""
        rng = random.Random(seed)
        for name in self.keys:
            if name not in self.parties and name not in absent:
                self.start(name)
        while alive := [name for name, party in self.parties.items() if party.ended is None]:
            assert self.now < 1e5, "it hangs"
            if until is not None and until(self):
                return None
            if rng.random() < crash and self.parties[COORDINATOR].outcome is None:
                self.start(rng.choice(alive))
            self.now += 0.0001
            if not self.flying:
                nodes = [self.parties[name].alarm for name in alive if name != COORDINATOR]
                self.now = max(self.now, min(nodes, default=self.now + 0.1))
            for name in alive:
                if self.now >= self.parties[name].alarm:
                    self.parties[name].wake(self.now)
            if self.flying:
                at = rng.randrange(len(self.flying))
                sender, to, data = self.flying[at] if rng.random() < repeat else self.flying.pop(at)
                if rng.random() >= loss and to in alive and (passes is None or passes(sender, to)):
                    self.deliver(sender, to, data)
            for name in self.parties:
                for to, data in self.parties[name].outbox:
                    self.sent.append((name, to, data))
                    self.flying.append((name, to, data))
                self.parties[name].outbox.clear()
        for file in self.files.values():
            file.close()
        return self.parties[COORDINATOR].outcome if COORDINATOR in self.parties else None

    def deliver(self, sender, to, message):
        data = message if isinstance(message, bytes) else wire.encode(message)
        try:
            self.parties[to].receive(sender, data, self.now)
        except PeerError as error:
            self.dropped.append((sender, to, str(error)))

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
