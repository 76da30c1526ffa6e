"""Conduct a run: welcome the nodes, call their rounds, and notice who stays away.

Until the end the coordinator repeats nothing unasked: a node that hears nothing repeats itself, and
is told what it has missed.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from math import inf
from typing import Any

from coordinator.network.names import listed
from coordinator.network.network import Network
from coordinator.protocol.admission import objection
from coordinator.protocol.attendance import Attendance
from coordinator.protocol.ending import Ending
from coordinator.protocol.links import Links
from coordinator.protocol.reports import Reports
from coordinator.record.archive import Archive
from coordinator.record.results import Tally
from coordinator.record.trace import Regrouping, Round
from coordinator.steering.negotiation import ONE_BY_ONE, Negotiation, Outcome
from otnode.disk.log import Logger
from otnode.link import wire
from otnode.link.declaration import Declaration
from otnode.model.errors import DpotError, InputError, PeerError, RunError

_TICK = 0.1
_PATIENCE = 2e-4
"""Seconds for each node and edge: about what a round costs if one core must play them all."""
_FIRST_NOTICE, _RAREST_NOTICE, _MOST_NAMED = 1.0, 10.0, 20


class CoordinatorProtocol:
    """Send what is in `outbox` after each call, call `wake` at `alarm`, and at `ended` write the
    results from `outcome` and `tally`. `on_round` is shown each new round."""

    def __init__(
        self, network: Network, expected: Mapping[str, Declaration], archive: Archive, log: Logger
    ) -> None:
        self.outbox: wire.Outbox = []
        self.alarm = 0.0
        self.ended: wire.Stop | None = None
        self.outcome: Outcome | None = None
        self.tally = Tally(archive.run, seeded=archive.noted("seeded"))
        self.on_round: Callable[[Round], None] | None = None
        self._network, self._expected, self._archive, self._log = network, expected, archive, log
        self._links, self._attendance = Links(self.outbox, self.tally), Attendance(network)
        self._patience = max(_PATIENCE * (len(network.names) + network.edges), 0.2)
        self._timed = all(network.mechanism.steady(side) for side in network.sides)
        self._negotiation = Negotiation(network, archive.course)
        self._reports: Reports | None = None
        self._ending: Ending | None = None
        self._leaving: dict[str, str] = {}
        self._restarting: set[str] = set()
        self._excused: set[str] = set()
        self._first: float | None = None
        self._now = self._progress = 0.0
        self._notice = _FIRST_NOTICE
        self._recall()

    def receive(self, peer: str, data: bytes, now: float) -> None:
        """Raises PeerError for a message that must be dropped."""
        self._tick(now)
        lossy, heard = self._links.lossy, self._links.heard.get(peer, -inf)
        message, run = self._links.read(peer, data, now), self.tally.run
        if type(message) is wire.Hello or now - heard > self._network.options.timeout / 2:
            self._excuse(peer)
        if self._links.lossy and not lossy and self._ending is None:
            for name in self._links.waiting:  # each would otherwise learn it from a long wait
                self._welcome(name)
        if self._ending is not None:
            self._ending.hear(peer, message)
            self.ended = self.ended or self._ending.close()
        elif type(message) is wire.Report and message.run == run:
            self._take_report(peer, message)
        elif type(message) is wire.Waiting:
            self._answer(peer, message)
        elif type(message) is wire.Hello:
            self._greet(peer, message.declaration)
        elif type(message) is wire.Stop and message.exit_status and message.run in ("", run):
            self._lose(peer, message)
        elif type(message) is wire.OtherVersion and peer not in self._links.waiting:
            self.give_up(
                InputError(
                    f"{peer} speaks protocol version {message.version}, "
                    f"and the coordinator speaks version {wire.VERSION}"
                )
            )
        else:
            raise PeerError(f"a {type(message).__name__} that is not for this run")

    def wake(self, now: float) -> None:
        self._tick(now)
        self.alarm, timeout, stalled = (
            now + _TICK,
            self._network.options.timeout,
            now - self._progress,
        )
        if self._ending is not None:
            self._ending.wake(now, self._patience, timeout)
            self.ended = self.ended or self._ending.close()
        elif stalled > timeout:
            self._time_out(timeout)
        elif stalled >= self._notice and self._is_timed():
            self._notice += min(self._notice, _RAREST_NOTICE)
            late = self._links.awaited(self._late())
            self._note(
                "waiting", nodes=late[:_MOST_NAMED], count=len(late), seconds=round(stalled, 3)
            )

    def give_up(self, error: DpotError) -> None:
        self._finish(Outcome.of(error))

    def _recall(self) -> None:
        negotiation, attendance = self._negotiation, self._attendance
        from_the_start = self._archive.noted("begun")
        for record in self._archive.recall():
            if isinstance(record, Regrouping):
                from_the_start &= record.round > 1
                self._regroup(record)
            else:
                negotiation.follow(record.step)
                negotiation.observe(record.target, record.source)
        if from_the_start:
            attendance.called.update(self._network.names)
        self.tally.rounds = negotiation.rounds

    def _tick(self, now: float) -> None:
        self._now = now
        if self._first is None:
            self._first = self._progress = now
            if self._negotiation.outcome is not None:  # it was killed after the last round
                self._finish(self._negotiation.outcome)

    def _moved(self) -> None:
        self._progress, self._notice = self._now, _FIRST_NOTICE

    def _excuse(self, peer: str) -> None:
        """A node that is back just in time needs a moment to catch up. It is given that once for
        each call, so that one that keeps coming back cannot hold the run for ever."""
        if peer not in self._excused and peer not in self._attendance.absent:
            self._excused.add(peer)
            self._moved()

    def _elapsed(self) -> float:
        return round(self._now - (self._first or 0.0), 6)

    def _note(self, event: str, **details: Any) -> None:
        round = self._negotiation.call.round if self._archive.noted("begun") else 0
        self._log(event, **details, round=round, elapsed=self._elapsed())

    def _is_timed(self) -> bool:
        """Whether the time that this call takes is sure to say nothing of private values."""
        call = self._reports and self._reports.call
        return self._timed or not call or call.round > self._network.noisy_rounds

    def _greet(self, peer: str, declaration: Declaration) -> None:
        begun = self._archive.noted("begun")
        batches = begun and self._archive.course > ONE_BY_ONE
        refusal = objection(self._network, self._expected[peer], declaration, batches=batches)
        if refusal is None:
            if peer in self._links.waiting and begun and peer not in self._restarting:
                self._restarting.add(peer)
                self._note("restarted", node=peer)
            self._welcome(peer)
        elif declaration.get("name") == peer and not begun:
            self.give_up(refusal)
        else:
            # An impostor, or a node that was edited in mid-run, is turned away and the run goes on.
            self._links.send(peer, wire.Stop("", refusal.exit_status, str(refusal)))
            raise PeerError(str(refusal))

    def _welcome(self, peer: str) -> None:
        revision = self._links.revisions[peer]
        later = () if revision == 1 else (revision, self._patience, self._timed, self._links.lossy)
        self._links.send(
            peer, wire.Welcome(self.tally.run, peer in self._attendance.called, *later)
        )

    def _answer(self, peer: str, waiting: wire.Waiting) -> None:
        links, reports = self._links, self._reports
        if waiting.run != self.tally.run:
            reason = "the coordinator has started another run"
            links.send(peer, wire.Stop(waiting.run, RunError.exit_status, reason))
            return
        before = links.waiting.get(peer)
        if before is not None and waiting.round < before.round:  # it was overtaken
            waiting = before
        links.waiting[peer], self.tally.spent[peer] = waiting, waiting.spent
        self._restarting.discard(peer)
        self._leaving.pop(peer, None)
        if waiting.seeded and not self.tally.seeded:
            self.tally.seeded = True
            self._archive.note("seeded")
        if before is None:
            self._log("joined", node=peer)
        if peer in self._attendance.absent:
            if before is None:
                self._attendance.knock(peer)
            self._welcome(peer)
            return
        called = reports is not None and waiting.round >= reports.call.round
        if before is None or (called and waiting.round > before.round):
            self._moved()
        if reports is None and before is None:
            self._begin()
        elif reports is None or peer in reports.of or (called and waiting.missing):
            self._welcome(peer)
        else:
            self._call(peer, reports)
        if reports is not None and not reports.call.turns:
            for name in dict.fromkeys(waiting.missing):
                if name in reports.of and self._expected[name]["role"] == "target":
                    self._call(name, reports)  # it takes this as a cue to repeat its proposals

    def _begin(self) -> None:
        """Once all who are still expected have joined."""
        links, archive, attendance = self._links, self._archive, self._attendance
        if len(links.waiting) + len(self._leaving) < len(attendance.present) or self._late():
            return
        if not archive.noted("begun") and 1 in map(links.revisions.get, links.waiting):
            archive.note("released")
            self._negotiation = Negotiation(self._network, archive.course)
        if self._leaving:
            self._drop()
        else:
            self._start()

    def _start(self) -> None:
        attendance, call = self._attendance, self._negotiation.call
        if self._reports is None:
            self._archive.note("begun")
        attendance.called.update(attendance.present)
        self._excused.clear()
        self._reports = reports = Reports(call, self._now, attendance.edges, self._expected)
        self._moved()
        if call.eta is None and not attendance.narrowings:
            start = wire.encode(wire.Start(self.tally.run, call))
            for name in attendance.present:
                self._links.send(name, start)
        else:
            for name in attendance.present:
                self._call(name, reports)

    def _call(self, peer: str, reports: Reports) -> None:
        step = reports.call.for_edges(self._attendance.edges[peer])
        narrowing = self._attendance.narrowings.get(peer)
        self._links.send(peer, wire.Start(self.tally.run, step, narrowing))

    def _take_report(self, peer: str, report: wire.Report) -> None:
        reports, attendance = self._reports, self._attendance
        if reports is None or report.round < reports.call.round or peer in attendance.absent:
            return  # a repeat, or an answer to the coordinator that was here before a restart
        if not reports.add(peer, report):
            return
        self._moved()
        if len(reports.of) < len(attendance.present):
            return
        self._observe(reports)
        outcome = self._negotiation.outcome
        if attendance.knocked and (outcome is None or outcome.plan is not None):
            self._take_in()
        if self._negotiation.outcome is None:
            self._start()
        else:
            self._finish(self._negotiation.outcome)

    def _observe(self, reports: Reports) -> None:
        negotiation, tally, every = self._negotiation, self.tally, self._network.options.trace_every
        for played in reports.rounds(self._network.edges):
            if played.step.round > negotiation.rounds:  # a restart may come within a batch
                self._archive.add(played)
                negotiation.observe(played.target, played.source)
                tally.rounds = played.step.round
                if self.on_round is not None:
                    self.on_round(played)
        if not self._is_timed():
            return
        seconds, delays = self._now - reports.began, list(reports.delays())
        tally.timed_rounds, tally.seconds = (
            tally.timed_rounds + reports.length,
            tally.seconds + seconds,
        )
        for name, delay in delays:
            tally.waited_for[name] = tally.waited_for.get(name, 0.0) + delay
        if (tally.rounds - 1) % every < reports.length:
            slowest, held = max(delays, key=lambda delay: delay[1], default=(None, 0.0))
            self._log(
                "round",
                round=tally.rounds,
                phase=reports.call.phase,
                rounds=reports.length,
                seconds=round(seconds, 6),
                elapsed=self._elapsed(),
                disagreement=float(f"{played.disagreement:.3g}"),
                slowest=slowest if round(held, 6) else None,
                held=round(held, 6),
            )

    def _late(self) -> list[str]:
        done = self._links.waiting if self._reports is None else self._reports.of
        present = self._attendance.present
        return [name for name in present if name not in done and name not in self._leaving]

    def _time_out(self, timeout: float) -> None:
        """Only silence is held against a node: one that is slow still shows signs of life."""
        links, drops = self._links, self._network.options.absent == "drop"
        present = [name for name in self._attendance.present if name not in self._leaving]
        if not (quiet := links.silent(present, self._now - timeout / 2)):
            self.give_up(RunError(f"no progress for {timeout:g} s: {links.deadlock(self._late())}"))
        elif not drops:
            links.gone.update(quiet)
            self.give_up(RunError(f"{listed(quiet)} stayed away for {timeout:g} s"))
        elif away := links.silent(quiet, self._now - timeout):
            self._let_go(away, f"stayed away for {timeout:g} s")

    def _lose(self, peer: str, stop: wire.Stop) -> None:
        self._links.gone.add(peer)
        why = f"cannot go on: {stop.reason[:1000]}"
        if self._network.options.absent != "drop":
            kind = InputError if stop.exit_status == InputError.exit_status else RunError
            self.give_up(kind(f"{peer} {why}"))
        elif peer in self._attendance.absent:
            self._attendance.returning.discard(peer)
            self._links.waiting.pop(peer, None)
        else:
            self._let_go([peer], why)

    def _let_go(self, names: Collection[str], why: str) -> None:
        for name in names:
            self._leaving[name] = why
            self._links.waiting.pop(name, None)
        if self._reports is None:
            self._begin()
        else:
            self._drop()

    def _drop(self) -> None:
        leaving, self._leaving = self._leaving, {}
        attendance, call = self._attendance, self._negotiation.call
        for name, why in leaving.items():
            self._note("absent", node=name, why=why)
        absent = attendance.absent.union(leaving)
        back = attendance.admit(absent)
        absent = absent.difference(back)
        if obstacle := attendance.obstacle(absent):
            self._links.gone.update(absent)
            causes = [
                f"{listed([name for name in leaving if leaving[name] == why])} {why}"
                for why in dict.fromkeys(leaving.values())
            ]
            reason = f"{'; '.join(causes[:8])}, and the rest have no plan: {obstacle}"
            self._finish(Outcome("failed", reason, absent=attendance.in_order(absent)))
            return
        # Some nodes may have proposed in the rounds that were called, so those never come again.
        round = call.last + 1 if self._archive.noted("begun") else 1
        self._change(absent, back, round)
        self._start()

    def _take_in(self) -> None:
        attendance = self._attendance
        if back := attendance.admit(attendance.absent):
            self._change(attendance.absent.difference(back), back, self._negotiation.rounds + 1)

    def _change(self, absent: Collection[str], back: Collection[str], round: int) -> None:
        self._regroup(self._archive.regroup(self._attendance.in_order(absent), round))
        for name in back:
            self._note("returned", node=name)

    def _regroup(self, regrouping: Regrouping) -> None:
        attendance = self._attendance
        attendance.without(regrouping.absent)
        attendance.called.update(attendance.present)
        self._negotiation.regroup(attendance.remaining, regrouping.round)

    def _finish(self, outcome: Outcome) -> None:
        """The nodes are told first. Writing the results can take longer than they would wait."""
        if self._ending is not None:
            return
        attendance = self._attendance
        absent = outcome.absent or attendance.in_order(attendance.absent)
        self.outcome = replace(outcome, absent=absent, remaining=attendance.remaining)
        self.tally.elapsed = self._elapsed()
        if self._negotiation.outcome is not None:
            self._archive.end_at(self._negotiation.state)
        self._ending = Ending(self.outcome, attendance, self._links, self.tally, self._log)
        self._ending.wake(self._now, self._patience, self._network.options.timeout)
