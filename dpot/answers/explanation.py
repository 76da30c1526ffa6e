"""Why a node gets or sends what it does, in plain words."""

import difflib
import math
import unicodedata

import numpy as np

from coordinator.network.names import counted
from coordinator.record.wording import LABEL, row
from dpot.answers.finished import Finished
from dpot.answers.standing import Standing
from dpot.answers.what_if import if_node_moved, if_route_moved, name_of, names_of
from dpot.results.text import listed, number, shown
from otnode.model.errors import InputError

MOST_ROUTES = 12
_MOST_ASKED = 3


def find_node(run: Finished, name: str) -> int:
    """By its name, or by one that differs from no other but in case and Unicode form."""
    if name in run.names:
        return run.names.index(name)
    folded = [_folded(one) for one in run.names]
    if folded.count(_folded(name)) == 1:
        return folded.index(_folded(name))
    near = [one for one, fold in zip(run.names, folded, strict=True) if _folded(name) in fold]
    near = near or difflib.get_close_matches(name, run.names) or list(run.names)
    raise InputError(f"no node is named {shown(name)}. Try {listed([shown(one) for one in near])}")


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().strip()


def explanation(run: Finished, node: int) -> str:
    about = _About(Standing(run), node)
    if run.absent[node] or not len(about.edges):
        why = (
            "It was absent, so the plan leaves it out." if run.absent[node] else "It has no route."
        )
        return "\n".join([about.headline(), *_section("Why", [why])])
    return "\n".join([
        about.headline(),
        *_section("Why", [about.own_bounds(), about.others_bounds(), about.rounding()]),
        "",
        *about.table(),
        *_section("Rivals", about.rivals()),
        *_section("What if", about.what_if()),
        *_section("Values", [about.values()]),
    ])  # fmt: skip


def _section(label: str, paragraphs: list[str]) -> list[str]:
    rows = [row("" if at else label, text) for at, text in enumerate(filter(None, paragraphs))]
    return ["", *rows] if rows else []


def _amount(amount: float) -> str:
    return number(amount, 5)


class _About:
    """One node, and its `edges` from the largest amount down. Each is in one of four states:
    its other end is `away`, it is `capped` by its own limit, the other end is `full`, or else it
    is `spare`."""

    def __init__(self, standing: Standing, node: int) -> None:
        self._standing, self._run, self._node = standing, standing.run, node
        run = standing.run
        edges, others = run.routes_of(node)
        order = np.argsort(-run.plan[edges], kind="stable")
        self.edges, self._others = edges[order], others[order]
        self._away = run.absent[self._others]
        self._capped = ~self._away & (standing.edges.up[self.edges] == 0)
        self._full = ~self._away & ~self._capped & (standing.nodes.up[self._others] == 0)
        self._spare = ~(self._away | self._capped | self._full)
        self._source = run.role(node) == "source"
        self._verb = "send" if self._source else "get"
        self._total = float(run.plan[edges].sum())
        self._at_most, self._at_least = not standing.nodes.up[node], not standing.nodes.down[node]

    def headline(self) -> str:
        run, node, display = self._run, self._node, self._run.network.display
        unit = f" {shown(display.unit)}" if display.unit else ""
        text = f"{name_of(self._standing, node)} {self._verb}s {_amount(self._total)}{unit}"
        if display.population is not None and display.population[node] > 0:
            text += f", or {number(self._total / display.population[node], 3)} per head"
        most = "no maximum"
        if math.isfinite(run.maximum[node]):
            most = f"a maximum of {_amount(run.maximum[node])}"
        least = f"a minimum of {_amount(run.asked[node])}" if run.asked[node] else "no minimum"
        return f"{text}. It has {least} and {most}."

    def own_bounds(self) -> str:
        run, node, least = self._run, self._node, self._standing.minimum[self._node]
        if run.shortfall[node]:
            return (
                f"There is a shortage: not every minimum can be met. The cut is shared, and this "
                f"one was lowered by {_amount(run.shortfall[node])}, to "
                f"{number(100 * least / run.asked[node], 3)}% of what was asked."
            )
        if self._standing.is_fixed(node):
            return "Its minimum and its maximum are the same, so they fix the amount."
        if self._at_most:
            return "It sends all that it has." if self._source else "Its own maximum holds it."
        if self._at_least and least:
            return f"It {self._verb}s just its minimum."
        higher = ", so a higher maximum would change nothing" * math.isfinite(run.maximum[node])
        return f"Its own bounds do not hold it{higher}."

    def others_bounds(self) -> str:
        """Why no route carries more."""
        if self._at_most:
            return ""
        full = (
            "There is no room left at {}, and no exchange with another source would gain anything."
            if self._source
            else "There is no supply left at {}. Moving any of it here would gain nothing in all, "
            "or would break a bound."
        )
        if self._run.shortfall[self._node]:
            full = "There is no supply left at {}."
        spare = (
            f"There is {'room' if self._source else 'supply'} to spare at {{}}, but one more unit "
            "on that way would be worth no more than it costs."
        )
        reasons = (
            (self._away, "The plan leaves out {}, for being absent."),
            (self._capped, f"The route {'to' if self._source else 'from'} {{}} is at its limit."),
            (self._full, full),
            (self._spare, spare),
        )
        return " ".join(
            text.format(names_of(self._standing, self._others[which].tolist()))
            for which, text in reasons
            if which.any()
        )

    def rounding(self) -> str:
        run, standing, edges = self._run, self._standing, self.edges
        bargained = _amount(standing.totals[self._node])
        near = np.isin(run.ends, self._others).any(axis=0)
        if np.allclose(run.plan[near], standing.amounts[near], 1e-4, 1e-3):
            return ""
        packs = "whole units"
        if run.network.pack is not None:
            sizes = run.network.pack[run.network.source[edges]]
            sizes = np.unique(sizes[np.isfinite(sizes)]).tolist()
            packs = "whole packs" + f" of {listed([_amount(one) for one in sizes])}" * bool(sizes)
        text = f"All this is about the plan before it was rounded to {packs}."
        if bargained == (final := _amount(self._total)):
            return f"{text} Rounding kept this total."
        return f"{text} The nodes agreed on {bargained}, and rounding made that {final}."

    def table(self) -> list[str]:
        run, standing = self._run, self._standing
        rows = [("to" if self._source else "from", "amount", "")]
        for at, edge in enumerate(self.edges[:MOST_ROUTES].tolist()):
            notes = {
                "absent": self._away[at],
                "at the route's limit": self._capped[at],
                "at the route's minimum": standing.least[edge] and not standing.edges.down[edge],
                "it is full" if self._source else "it has none left": self._full[at],
                "it has room" if self._source else "it has some left": self._spare[at],
            }
            said = ", ".join(note for note, holds in notes.items() if holds)
            rows.append((name_of(standing, int(self._others[at])), _amount(run.plan[edge]), said))
        if len(rest := self.edges[MOST_ROUTES:]):
            rows.append((f"{len(rest):,} more", _amount(run.plan[rest].sum()), ""))
        widths = [max(len(cells[column]) for cells in rows) for column in (0, 1)]
        lines = (
            f"{name:{widths[0]}}  {amount:>{widths[1]}}  {said}" for name, amount, said in rows
        )
        return [f"{'' if at else 'Routes':{LABEL}}{line.rstrip()}" for at, line in enumerate(lines)]

    def rivals(self) -> list[str]:
        """Those who share a neighbour that has nothing to spare."""
        run, standing, lines = self._run, self._standing, []
        shared = self._others[~self._away & (standing.nodes.up[self._others] == 0)]
        for other in shared[:_MOST_ASKED].tolist():
            edges, rivals = run.routes_of(other)
            order = np.argsort(-run.plan[edges], kind="stable")
            order = order[(rivals[order] != self._node) & (standing.edges.down[edges[order]] > 0)]
            shares = [
                f"{name_of(standing, rival)} ({_amount(run.plan[edge])}{self._if_owed(rival)})"
                for edge, rival in zip(edges[order].tolist(), rivals[order].tolist(), strict=True)
            ]
            if shares:
                does = "also gets from" if self._source else "also sends to"
                lines.append(f"{name_of(standing, other)} {does} {listed(shares)}.")
        if len(shared) > _MOST_ASKED:
            role = "target" if self._source else "source"
            lines.append(
                f"It has a route to {counted(len(shared) - _MOST_ASKED, f'more such {role}')}."
            )
        return lines

    def _if_owed(self, node: int) -> str:
        held = self._standing.minimum[node] and not self._standing.nodes.down[node]
        return "; at its minimum" if held else ""

    def what_if(self) -> list[str]:
        standing, node = self._standing, self._node
        held = self._at_most or (self._at_least and standing.minimum[node] > 0)
        asked = [node] if held and not self._run.shortfall[node] else []
        if not self._at_most:
            asked += self._others[self._full][:_MOST_ASKED].tolist()
        routes = [if_route_moved(standing, int(e)) for e in self.edges[self._capped][:_MOST_ASKED]]
        unknown = "The public values do not show what a higher limit on a route would be worth."
        said = [if_node_moved(standing, one) for one in asked]
        return [*said, *dict.fromkeys(text or unknown for text in routes)]

    def values(self) -> str:
        network, text = self._run.network, ""
        if network.has_secrets and network.mechanism.protects:
            text = (
                "Every worth here is by the randomised values that the nodes bargained with, not "
                "by their true ones. Another draw of the noise could give another plan."
            )
        elif network.has_secrets:
            text = "This run added no noise, so these worths come from the true private values."
        if network.options.tolerance > 1e-5:
            text += f" It stopped at a tolerance of {network.options.tolerance:g}, so all is rough."
        return text.strip()
