"""Start a deployment's processes as a person would, on loopback."""

import csv
import json
import secrets
import socket
import subprocess
import sys
from contextlib import ExitStack

from typer.testing import CliRunner

from dpot.cli import app
from otnode.memory.folder import read_config
from otnode.memory.store import spending_of
from otnode.memory.values import read_private


def dpot(*words, typed=None):
    """The command's output. Its errors are raised."""
    ran = CliRunner().invoke(app, [str(word) for word in words], typed, catch_exceptions=False)
    assert ran.exit_code == 0, ran.output
    return ran.output


def otnode(*words):
    command = [sys.executable, "-m", "otnode", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def free_addresses(count):
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [f"127.0.0.1:{one.getsockname()[1]}" for one in held]


def write_table(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


def start(folders):
    """Start each folder's program, in this order. Returns the exit statuses and the errors."""
    with ExitStack() as stack:
        started = []
        for folder in folders:
            program = "coordinator" if (folder / "coordinator.json").exists() else "otnode"
            command = [sys.executable, "-m", program, str(folder), "--quiet"]
            process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
            started.append(stack.enter_context(process))
            stack.callback(process.kill)
        errors = [process.communicate(timeout=120)[1] for process in started]
        return [process.returncode for process in started], "".join(errors)


def ledger(node):
    return json.loads((node / "state" / "ledger.json").read_text())


def charges(node):
    return [charge["epsilon"] for charge in ledger(node)["charges"]]


def pay(node):
    """Charge a node as a new run would, with no process. Returns what that cost."""
    config, run = read_config(node), secrets.token_hex(8)
    (node / config.state).mkdir(exist_ok=True)
    spending, private = spending_of(node / config.state, config), read_private(node, config)
    spending.prepare(private)
    spending.admit(run)
    spending.commit(run, private)
    return charges(node)[-1]
