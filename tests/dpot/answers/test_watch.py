import io
import json
import os
import shutil
from pathlib import Path

import pytest
from networks import small_network
from rich.console import Console
from typer.testing import CliRunner

import dpot
from dpot.answers import screen
from dpot.answers.following import Follower
from dpot.cli import app

RELEASED = Path(__file__).parents[2] / "released" / "format-1"
FINISHED = RELEASED / "deployment" / "runs" / "002"


def watch(*words):
    return CliRunner().invoke(app, ["watch", *map(str, words)], catch_exceptions=False).stdout


@pytest.fixture
def between_looks(monkeypatch):
    """Each pause of the watcher does the next of these steps. With none left, the test fails."""
    steps = []
    monkeypatch.setattr(screen, "sleep", lambda _: steps.pop(0)())
    monkeypatch.setattr(screen, "_PLAIN_EVERY", 0)
    return steps


def begin(run):
    (run / "logs").mkdir(parents=True)
    shutil.copy(FINISHED / "network.json", run)


def log(run, event, **details):
    with (run / "logs" / "coordinator.log").open("a") as file:
        file.write(json.dumps({"time": 1, "event": event, **details}) + "\n")


def course(run):
    return [
        lambda: begin(run),
        lambda: (
            log(run, "start"),
            log(run, "joined", node="Mill"),
            log(run, "joined", node="Quay"),
        ),
        lambda: log(run, "round", round=8, disagreement=0.02, slowest="Mill", held=3),
        lambda: log(run, "waiting", round=9, nodes=["[red]\x1b[2J"], count=3),
        lambda: (log(run, "restarted", node="Alder", round=9), log(run, "unheard of")),
        lambda: log(run, "start"),
        lambda: log(run, "round", round=20),
        lambda: shutil.copy(FINISHED / "summary.json", run),
    ]


@pytest.mark.parametrize("place", ["local", "deployment", "coordinator"])
def test_a_run_is_followed_from_before_it_begins(place, tmp_path, between_looks):
    home = tmp_path / "home"
    if place == "coordinator":
        shutil.copytree(RELEASED / "deployment" / "coordinator", home)
    between_looks += course(home if place == "local" else home / "runs" / "001")
    assert watch(home).splitlines()[:10] == [
        f"Waiting for a run to begin in {home}.",
        "The run has begun, and has no log yet.",
        "2 of 5 nodes have joined. Waiting for Alder, Brück and Cove end.",
        "Negotiating, round 8: proposals differ by 2.0e-02, and the aim is about 1e-03.",
        "Negotiating, round 8: proposals differ by 2.0e-02, and the aim is about 1e-03. "
        r"Waiting for [red]\x1b[2J and 2 more.",
        "Alder was restarted in round 9.",
        "The coordinator was restarted.",
        "0 of 5 nodes have joined. Waiting for Mill, Quay, Alder and 2 more.",
        "Negotiating, round 20.",
        "Plan     2 sources and 3 targets agreed in 60 rounds.",
    ]


def test_a_terminal_is_redrawn(tmp_path, between_looks):
    between_looks += course(tmp_path)
    shown = io.StringIO()
    console = Console(file=shown, force_terminal=True, force_interactive=True, _environ={})
    screen.follow(Follower(tmp_path), console)
    text = shown.getvalue()
    assert "Most waited for: Mill (3 s)" in text and "━" in text and "\x1b[2J" not in text


def test_next_passes_over_the_run_that_has_ended(tmp_path, between_looks):
    shutil.copytree(FINISHED, tmp_path / "runs" / "001")
    assert "2 sources and 3 targets" in watch(tmp_path)
    later = tmp_path / "runs" / "002"
    between_looks.append(lambda: dpot.run(small_network(rounds=3), engine="inline", out=later))
    assert str(later) in watch(tmp_path, "--next")


def test_a_run_with_no_plan_gives_its_own_status(tmp_path, between_looks):
    dpot.run(small_network(mechanism="none", rounds=2), engine="inline", out=tmp_path)
    with pytest.raises(dpot.RunError, match="did not converge in 2 rounds"):
        watch(tmp_path)


def age(run):
    for path in run.rglob("*"):
        os.utime(path, (0, 0))


def test_a_killed_run_is_not_awaited_for_ever(tmp_path, between_looks):
    between_looks += [*course(tmp_path)[:3], lambda: age(tmp_path)]
    with pytest.raises(dpot.RunError, match="seems to have been killed"):
        watch(tmp_path)


def test_an_interrupted_coordinator_is_given_time_to_return(tmp_path, between_looks):
    run = shutil.copytree(RELEASED / "interrupted", tmp_path / "run", copy_function=shutil.copy)
    between_looks.append(lambda: age(run))
    with pytest.raises(dpot.RunError, match="There is no plan"):
        watch(run)
    assert not between_looks
