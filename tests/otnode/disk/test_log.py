import json
from contextlib import closing

import pytest

from otnode.disk.log import Log


@pytest.mark.parametrize("epsilon", [None, 0.0, 0.30000000000000004])
@pytest.mark.parametrize("names", [(), ("100% d", '"%s"\\', "São\nPaulo\u2028", "{0}")])
def test_a_round_is_one_line_of_json_whatever_the_names(tmp_path, capsys, names, epsilon):
    sent, received = [-0.0, 1e-300, 1e100, 1 / 3][: len(names)], [2.0] * len(names)
    with closing(Log(tmp_path / "log", echo=True)) as log:
        log.rounds(names)(7, "settle", sent, received, 0.25, epsilon)
    [entry] = map(json.loads, (tmp_path / "log").read_bytes().splitlines())
    assert entry.pop("time") > 0
    assert entry == {
        "event": "round",
        "round": 7,
        "phase": "settle",
        "sent": dict(zip(names, sent, strict=True)),
        "received": dict.fromkeys(names, 2.0),
        "waited": 0.25,
        "epsilon": epsilon,
    }
    [line] = capsys.readouterr().out.splitlines()
    assert "round 7  phase settle" in line


def test_a_flood_of_bad_messages_cannot_fill_the_log(tmp_path):
    with closing(Log(tmp_path / "log")) as log:
        for _ in range(2**14):
            log("dropped", peer="ash", why="junk")
    lines = (tmp_path / "log").read_text().splitlines()
    assert len(lines) == 30
    assert '"count": 16384' in lines[-1]
