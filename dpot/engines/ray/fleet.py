"""One run's actors, one for each host of the cluster, as the launcher sees them."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ray

from coordinator.network.names import listed
from dpot.engines.ray.host import Contacts, Host, News
from otnode.memory.folder import NodeConfig
from otnode.model.errors import DpotError, InputError, RunError
from otnode.privacy.private import PrivateValues

_NEWS_SECONDS = 0.25
_STOP_SECONDS = 15
_ACTOR = {
    "num_cpus": 1,
    # A node's journal goes with its actor. Started again without it, the node would draw fresh
    # noise for what it has already sent, and so spend more than its stated ε.
    "max_restarts": 0,
    "max_task_retries": 0,
    # Ray would kill the node group outright, before it could delete the private values.
    "runtime_env": {"env_vars": {"RAY_kill_child_processes_on_worker_exit": "0"}},
}


@dataclass
class _Member:
    actor: Any
    names: list[str]
    host: str = "a host"
    awaited: Any = None


class Fleet:
    """`logs` says where each node's log is collected. Ray has `timeout` seconds for each step."""

    def __init__(self, logs: Mapping[str, Path], timeout: float) -> None:
        usable = [n for n in ray.nodes() if n["Alive"] and n["Resources"].get("CPU", 0) >= 1]
        if not usable:
            raise InputError("no host of the Ray cluster offers a CPU")
        self._logs, self._timeout = logs, timeout
        self._size = max(1, min(len(usable), len(logs)))
        self._group = ray.util.placement_group([{"CPU": 1}] * self._size, strategy="SPREAD")
        self._members: list[_Member] = []
        self._next_news = 0.0

    def open(self, listeners: set[str]) -> list[Contacts]:
        if not self._group.wait(self._timeout):
            raise RunError(
                f"the Ray cluster had no {self._size} free CPU(s) in {self._timeout:g} s"
            )
        actor, names = ray.remote(**_ACTOR)(Host), list(self._logs)
        for index in range(self._size):
            place = ray.util.scheduling_strategies.PlacementGroupSchedulingStrategy(
                self._group, index
            )
            handle = actor.options(scheduling_strategy=place).remote()
            self._members.append(_Member(handle, names[index :: self._size]))
        opening = [member.actor.open.remote(member.names, listeners) for member in self._members]
        contacts: list[Contacts] = self._answers(opening)
        for member, found in zip(self._members, contacts, strict=True):
            member.host = found.host
        return contacts

    def start(self, local: Iterable[tuple[NodeConfig, PrivateValues]]) -> None:
        """A host is sent the private values of its own nodes only."""
        nodes = {config.name: (config, private) for config, private in local}
        self._answers([
            member.actor.start.remote([nodes[name] for name in member.names])
            for member in self._members
        ])  # fmt: skip

    def failure(self) -> DpotError | None:
        """Also collects the logs. It never waits, since a host that is cut off never answers."""
        if time.monotonic() < self._next_news:
            return None
        self._next_news = time.monotonic() + _NEWS_SECONDS
        for member in self._members:
            if error := self._hear(member, 0):
                return error
            if member.awaited is None:
                member.awaited = member.actor.news.remote()
        return None

    def close(self) -> None:
        try:
            stops = [member.actor.stop.remote() for member in self._members]
            deadline = time.monotonic() + _STOP_SECONDS + len(self._logs) / self._size / 25
            for member, stop in zip(self._members, stops, strict=True):
                self._hear(member, max(0, deadline - time.monotonic()))
                member.awaited = stop
                self._hear(member, max(0, deadline - time.monotonic()))
        finally:
            ray.util.remove_placement_group(self._group)  # which ends its actors

    def _hear(self, member: _Member, patience: float) -> DpotError | None:
        if member.awaited is None or not ray.wait([member.awaited], timeout=patience)[0]:
            return None
        awaited, member.awaited = member.awaited, None
        try:
            news: News = ray.get(awaited)
        except ray.exceptions.RayError:
            return RunError(
                f"the Ray worker on {member.host} was lost, and with it {listed(member.names)}. "
                "They cannot be started again, because they would draw their noise a second time"
            )
        for name, lines in news.logs.items():
            with self._logs[name].open("ab") as log:
                log.write(lines)
        return news.failure

    def _answers(self, calls: list[Any]) -> list[Any]:
        deadline, answers = time.monotonic() + self._timeout, []
        for member, call in zip(self._members, calls, strict=True):
            try:
                answers.append(ray.get(call, timeout=max(0, deadline - time.monotonic())))
            except ray.exceptions.RayError as error:
                raise RunError(
                    f"{member.host} could not start {listed(member.names)}: {_why(error)}"
                ) from None
        return answers


def _why(error: Exception) -> str:
    """Ray's own text holds a traceback, which could quote a private value."""
    cause = getattr(error, "cause", None)
    if isinstance(cause, OSError) and cause.strerror:
        return cause.strerror
    if isinstance(error, TimeoutError):
        return "it did not answer in time"
    return f"{type(cause or error).__name__}. Is the same dpot installed on every host?"
