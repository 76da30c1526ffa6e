"""dpot as a newcomer gets it: installed outside the checkout, and typed from the docs."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
pytestmark = [pytest.mark.system, pytest.mark.timeout(1200)]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    found = re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    assert found
    return found


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_dpot_runs_the_papers_study(tmp_path, origin):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    programs = tmp_path / "venv" / "bin"
    package = f"git+{ROOT.as_uri()}"
    if origin == "wheel":
        subprocess.run(
            [programs / "pip", "wheel", "-q", "--no-deps", "-w", tmp_path, ROOT], check=True
        )
        [package] = tmp_path.glob("dpot-*.whl")
    subprocess.run([programs / "pip", "install", "-q", package], check=True)
    for words in ("run paper --out run", "report run", "deploy paper --out site"):
        subprocess.run([programs / "dpot", *words.split()], cwd=tmp_path, check=True)
    assert len((tmp_path / "run/plan.csv").read_text().splitlines()) == 121
    assert len(list((tmp_path / "run/logs").iterdir())) == 35


def test_the_commands_in_the_readme_and_the_page_on_runs(tmp_path):
    """Set-up and compose are left to .ci/run and test_compose.py."""
    lines = [line for block in blocks("README.md", "sh") for line in block.splitlines()]
    lines += ["dpot run paper --engine inline", *blocks("docs/runs.md", "sh")[0].splitlines()]
    typed = [line for line in lines if line.startswith("dpot ")]
    assert len(typed) > 8
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    for line in typed:
        subprocess.run(line, shell=True, cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_examples(tmp_path, page):
    for code in blocks(page, "python"):
        assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path).strip()
