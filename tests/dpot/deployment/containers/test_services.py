"""The compose file's one-shot services, without containers."""

import json
import os

import pytest

from dpot.deployment.containers.excerpts import Excerpt
from dpot.deployment.containers.sharing import CONTAINER_ID, lend, reclaim


def test_an_excerpt_holds_every_life_of_its_run_and_no_other(tmp_path):
    def live(time, *events):
        with log.open("a") as file:
            for event in events:
                name, _, run = event.partition(" ")
                file.write(json.dumps({"time": time, "event": name, "run": run}) + "\n")

    def times():
        excerpt.catch_up()
        return [json.loads(line)["time"] for line in copy.read_text().splitlines()]

    log, copy = tmp_path / "node.log", tmp_path / "copy.log"
    copy.write_text("from an earlier launch\n")
    live(1, "start", "joined old", "round", "stop")
    live(2, "start", "stop")
    live(3, "start", "joined this", "round", "stop")
    excerpt = Excerpt(log, copy, "this", launched=10)
    assert (times(), excerpt.stopped) == ([3] * 4, False)
    live(11, "start", "joined this")
    live(12, "start", "stop")
    assert (times(), excerpt.stopped) == ([3] * 4 + [11, 11, 12, 12], True)


@pytest.mark.skipif(os.getuid() != 0, reason="only root can give files away")
def test_sharing_follows_no_link_and_spares_the_users_own_files(tmp_path):
    def status(path):
        return path.stat().st_uid, path.stat().st_gid, path.stat().st_mode & 0o777

    node, runs, outside = tmp_path / "node", tmp_path / "runs", tmp_path / "outside/file"
    key, plan, report = node / "key", runs / "plan", runs / "report"
    for path, user in ((key, 0), (plan, CONTAINER_ID), (report, 1234), (outside, 0)):
        path.parent.mkdir(exist_ok=True)
        path.touch(0o600)
        os.chown(path, user, user)
    (node / "to file").symlink_to(outside)
    (node / "to folder").symlink_to(outside.parent)
    lend(node, 1234)
    reclaim(runs, 1234)
    assert status(key) == status(plan) == (1234, CONTAINER_ID, 0o660)
    assert (status(report), status(outside)) == ((1234, 1234, 0o600), (0, 0, 0o600))
