"""Play a game against whole deployed nodes: their folders, stores, ledgers, protocol and wire.

Only the socket is left out. The audit stands in for the coordinator and the neighbours.
"""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from dpot.audit.claim.game import Game
from otnode.disk.log import Log
from otnode.link import wire
from otnode.link.transport import Contact
from otnode.memory.folder import NodeConfig, read_config, write_config
from otnode.memory.store import spending_of
from otnode.memory.values import read_private, write_private
from otnode.model.errors import RunError
from otnode.model.groups import Floats
from otnode.privacy.private import PrivateValues
from otnode.process import Member
from otnode.step.consensus import Step

_IN_MEMORY = "/dev/shm"
"""A deployed node forces every write to disk, which there takes no time."""
_NOBODY = Contact("0" * 40)
_REPEATS = 8


def rehearsed(game: Game, trials: int, seed: int | None) -> tuple[list[Floats], list[str]]:
    """For each input, what that many new nodes sent. And the rules that a node broke."""
    fast = _IN_MEMORY if os.access(_IN_MEMORY, os.W_OK) else None
    with tempfile.TemporaryDirectory(prefix="dpot-audit-", dir=fast) as scratch:
        sent, faults = [], list[str]()
        for at, private in enumerate(game.inputs):
            with closing(_Node(Path(scratch, str(at)), game, private)) as node:
                first = None if seed is None else (2 * seed + at) * trials
                seeds = [None if first is None else first + trial for trial in range(trials)]
                sent.append(np.array([node.anew(one).answer("run") for one in seeds]))
                for trial in range(_REPEATS):
                    faults += _faults(game, private, node, trial, seeds[trial % trials])
    return sent, list(dict.fromkeys(faults))


def _faults(
    game: Game, private: PrivateValues, node: "_Node", trial: int, seed: int | None
) -> Iterator[str]:
    """Each of these is certain, so it shows at any ε."""
    if not np.array_equal(node.anew(trial).answer("run"), game.propose(private, 1, trial)[0]):
        yield "a whole node does not send what its mechanism does"
    first, cost = node.anew(seed).answer("run"), game.node.epsilon(0)
    if node.spent() < cost * (1 - 1e-9):
        yield "a node sent before its ledger was charged in full"
    node.config = replace(node.config, seed=None if seed is None else -1 - seed)
    if not np.array_equal(node.answer("run", again=True), first):
        yield "a restarted node answered the same round with other numbers"
    if not np.array_equal(node.answer("next"), first) and node.spent() < 2 * cost * (1 - 1e-9):
        yield "a second run drew again without being charged"


class _Node:
    def __init__(self, folder: Path, game: Game, private: PrivateValues) -> None:
        folder.mkdir()
        names = tuple(f"neighbour {edge}" for edge in range(game.node.groups.edges))
        written = NodeConfig(game.node, dict.fromkeys(names, _NOBODY), _NOBODY, None, timeout=60)
        write_config(folder, written)
        write_private(folder, written, private)
        self.config = read_config(folder)
        self._private, self._state = read_private(folder, self.config), folder / self.config.state
        self._log = Log(folder / self.config.log)
        price = game.pull if game.node.role == "source" else -game.pull
        self._step = Step(1, eta=game.eta, amount=np.zeros(len(price)), price=price)

    def anew(self, seed: int | None) -> "_Node":
        """A node like this one that has never run."""
        shutil.rmtree(self._state, ignore_errors=True)
        self.config = replace(self.config, seed=seed)
        return self

    def answer(self, run: str, *, again: bool = False) -> Floats:
        """Start the node, call round 1, and read its proposals off the wire."""
        with closing(Member(self.config, self._private, self._state, self._log)) as member:
            node = member.start()
            for message in (wire.Welcome(run, again, wire.REVISION), wire.Start(run, self._step)):
                node.receive(wire.COORDINATOR, wire.encode(message), 0.0)
            node.wake(1.0)
            if node.ended is not None:
                raise RunError(node.ended.reason)
            heard = ((peer, wire.decode(data)) for peer, data in node.outbox)
            amounts = {peer: one.amount for peer, one in heard if isinstance(one, wire.Proposal)}
        return np.array([amounts[name] for name in self.config.neighbours])

    def spent(self) -> float:
        return spending_of(self._state, self.config).spent()

    def close(self) -> None:
        self._log.close()
