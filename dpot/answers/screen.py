"""What `dpot watch` shows: a few lines that are redrawn, or a plain line for each change."""

import math
from collections.abc import Callable, Iterator
from time import monotonic, sleep

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from coordinator.network.names import counted
from dpot.answers.following import Follower
from dpot.results.logs import Entry
from dpot.results.text import listed, shown

_POLL = 0.2
_PLAIN_EVERY = 2.0
_QUIET = 15.0
_NEWS = {
    "start": "The coordinator was restarted",
    "restarted": "{node} was restarted",
    "absent": "{node} stayed away, and is left out",
    "returned": "{node} was taken in",
    "late": "{node} came back too late",
}


def follow(follower: Follower, console: Console) -> None:
    """Returns when the run has ended."""
    told = 0

    def say(text: str) -> None:
        console.print(Text(text), soft_wrap=True)

    def looks() -> Iterator[None]:
        nonlocal told
        while True:
            progress = follower.progress
            follower.look()
            told *= progress is follower.progress
            for entry in follower.progress.news[told:]:
                say(_news(entry))
            told = len(follower.progress.news)
            if follower.summary is not None:
                return
            yield
            sleep(_POLL)

    if not console.is_interactive:
        _print_changes(follower, looks(), say)
        return
    with Live(console=console, transient=True, auto_refresh=False) as live:
        for _ in looks():
            live.update(_panel(follower, console.width), refresh=True)


def _print_changes(follower: Follower, looks: Iterator[None], say: Callable[[str], None]) -> None:
    said, due = "", 0.0
    for _ in looks:
        line = " ".join(filter(None, [_stage(follower)[0], _awaited(follower)]))
        if line != said and monotonic() >= due:
            say(said := line)
            due = monotonic() + _PLAIN_EVERY * (follower.folder is not None)


def _panel(follower: Follower, width: int) -> RenderableType:
    stage, done = _stage(follower)
    if follower.network is None:
        return Text(stage)
    network = follower.network
    counts = (
        counted(len(network.source_names), "source"),
        counted(len(network.target_names), "target"),
    )
    lines: list[RenderableType] = [
        Text(
            f"{shown(str(follower.folder))}: {counts[0]}, {counts[1]}, `{network.mechanism.name}`"
        ),
        ProgressBar(None if done is None else 1.0, done or 0.0, min(width, 60)),
        Text(""),
        Text(stage, "bold"),
    ]
    if awaited := _awaited(follower):
        lines.append(Text(awaited, "yellow"))
    if held := [one for one in follower.progress.held.most_common(3) if one[1] >= 1]:
        slow = ", ".join(f"{shown(name, 40)} ({seconds:,.0f} s)" for name, seconds in held)
        lines.append(Text(f"Most waited for: {slow}."))
    if (quiet := follower.quiet()) > _QUIET:
        lines.append(Text(f"Nothing was written for {quiet:,.0f} s.", "yellow"))
    return Group(*lines)


def _stage(follower: Follower) -> tuple[str, float | None]:
    """Where the run stands, and how much of this stage is done."""
    network, progress = follower.network, follower.progress
    if network is None:
        return f"Waiting for a run to begin in {shown(str(follower.path.absolute()), 200)}.", None
    if not progress.starts:
        return "The run has begun, and has no log yet.", None
    if progress.gathering:
        joined, nodes = len(progress.joined), len(network.names)
        return f"{joined:,} of {nodes:,} nodes have joined.", joined / nodes
    if progress.round <= (noisy := network.noisy_rounds):
        return f"Noisy round {progress.round:,} of {noisy:,}.", progress.round / noisy
    text = f"{'Settling' if noisy else 'Negotiating'}, round {progress.round:,}"
    if (apart := progress.disagreement) is None:
        return f"{text}.", None
    goal = min(network.options.tolerance, 0.1)
    done = math.log(min(max(apart, goal), 1.0)) / math.log(goal)
    return f"{text}: proposals differ by {apart:.1e}, and the aim is about {goal:.0e}.", done


def _awaited(follower: Follower) -> str:
    """The log of release 0.1.0 names nobody, but shows who has not joined."""
    progress, network = follower.progress, follower.network
    if progress.waiting is not None:
        names, count = progress.waiting["nodes"], progress.waiting["count"]
    elif network is not None and progress.gathering:
        names = [name for name in network.names if name not in progress.joined]
        count = len(names)
    else:
        return ""
    return f"Waiting for {listed([shown(name, 40) for name in names[:20]], count)}." * bool(names)


def _news(entry: Entry) -> str:
    when = f" in round {entry['round']:,}" if entry.get("round") else ""
    return _NEWS[entry["event"]].format(node=shown(str(entry.get("node")), 60)) + f"{when}."
