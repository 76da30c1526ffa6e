"""docs/organisations.md, typed as it is written. Only the ports are changed, to free ones."""

import csv
import json
import os
import re
import signal
import subprocess
import sysconfig
from contextlib import suppress
from pathlib import Path

import pytest
from by_hand import charges, free_addresses

pytestmark = pytest.mark.system

PAGE = Path(__file__).resolve().parents[2] / "docs/organisations.md"
BLOCK = re.compile(r"(?:`([\w/.]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def typed(commands, folder):
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    options |= {"cwd": folder, "env": os.environ | {"PATH": path}, "start_new_session": True}
    with subprocess.Popen(["bash", "-ec", commands], encoding="utf-8", **options) as shell:
        try:
            output, errors = shell.communicate(timeout=200)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    assert (shell.returncode, errors) == (0, "")
    return output


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_documented_steps(tmp_path):
    text, outputs, shown = PAGE.read_text(encoding="utf-8"), [], []
    for port, address in zip((7000, 7001), free_addresses(2), strict=True):
        text = text.replace(f"127.0.0.1:{port}", address)
    for name, language, body in BLOCK.findall(text):
        if name and language in ("csv", "toml"):
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(body, encoding="utf-8")
        elif language == "sh":
            outputs.append(typed(body, tmp_path))
        elif body.startswith("Party"):
            shown = [line for line in body.splitlines() if not line.startswith("Check")]
    _, assembled, joined, *weeks = outputs
    assert shown and set(shown) <= set(joined.splitlines())
    assert len(set(re.findall(r"Check +([0-9a-f ]{39})", assembled + joined))) == 1

    assert len(weeks) == 2
    for output, run, file in zip(weeks, ("001", "002"), ("earlier-plan", "plan"), strict=True):
        plan = rows(tmp_path / "hub/runs" / run / "plan.csv")
        assert f"hub/runs/{run}: plan.csv" in output
        assert rows(tmp_path / f"north/{file}.csv") == plan
        for folder, row in zip(("ashby", "birchwood"), plan, strict=True):
            assert rows(tmp_path / folder / f"{file}.csv") == [row]
            assert f"{row['target']} receives {row['amount']} in all" in output
    assert charges(tmp_path / "ashby") == charges(tmp_path / "birchwood") == [2, 2]
    assert json.loads((tmp_path / "ashby/private.json").read_text())["utility"] == 3
    assert "joined" in typed("dpot logs ashby", tmp_path)
