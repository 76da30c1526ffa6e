"""scenarios/conditions.py, run as from the command line."""

import runpy
import sys
from pathlib import Path

import pytest

import dpot

SCRIPT = Path(__file__).parents[2] / "scenarios/conditions.py"


def test_time_grows_with_latency_with_loss_and_by_a_timeout_with_dropouts(
    tmp_path, monkeypatch, capsys
):
    targets = dpot.nodes(["a", "b", 'São "P"', "s", "e"], max=2)
    dpot.save(
        dpot.from_arrays(dpot.nodes(["s"], max=3), targets, utility=[[1, 2, 3, 4, 5]]),
        tmp_path / "s",
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["conditions", "s", "--seeds", "1"])
    runpy.run_path(str(SCRIPT), run_name="__main__")
    slow, lossy, deserted = (
        [float(cell) for cell in line.split()[4:]]
        for line in capsys.readouterr().out.splitlines()[1:6:2]
    )
    assert slow[3] == pytest.approx(4 * slow[1], rel=0.1)
    assert slow[1] == lossy[0] < lossy[-1]
    assert deserted[0] < 10 < deserted[-1] < 20
    assert Path("conditions.png").read_bytes().startswith(b"\x89PNG")
