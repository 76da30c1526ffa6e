"""Run a peer's script in the interpreter that has it installed."""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dpot import Scenario

_SCRIPTS = Path(__file__).parent / "peers"


def has(python: Path, module: str) -> bool:
    probe = f"import importlib.util, sys; sys.exit(not importlib.util.find_spec({module!r}))"
    found = subprocess.run([python, "-c", probe], check=False).returncode == 0
    if not found:
        print(f"skipped: {module} is not installed (benchmarks/requirements.txt, --peers)")
    return found


def ask(
    launch: Sequence[str | Path], script: str, words: Sequence[str], scenario: Scenario
) -> list[float]:
    """The numbers on the last line that the script prints."""
    edges = scenario.edges
    with tempfile.NamedTemporaryFile(suffix=".npz") as file:
        np.savez(
            file,
            source=edges.source,
            target=edges.target,
            utility=edges.utility - edges.cost,
            source_utility=edges.source_utility,
            target_utility=edges.target_utility,
            source_max=scenario.sources.maximum,
            target_min=scenario.targets.minimum,
            target_max=scenario.targets.maximum,
        )
        file.flush()
        environment = os.environ | {"UCX_TLS": "self,sm", "OPENBLAS_NUM_THREADS": "1"}
        arguments = [*launch, _SCRIPTS / script, *words, file.name]
        printed = subprocess.check_output(arguments, env=environment, text=True, timeout=1200)
    return [float(number) for number in printed.splitlines()[-1].split()]
