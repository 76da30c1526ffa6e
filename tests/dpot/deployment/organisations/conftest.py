import shutil

import pytest
from by_hand import dpot

from dpot.cli.parties import start
from otnode.link.wire import Stop


class Parties:
    """A depot and two clinics, with their cards assembled. `start` stops short of the network."""

    terms = ("--epsilon", 2, "--budget", 8, "--range", 1, 9)

    def __init__(self, root):
        self.root, self.public = root, root / "public"
        self.public.mkdir()
        self.settings()
        dpot("card", root / "hub", "--coordinator", "127.0.0.1:7000")
        shutil.copy(root / "hub.card", self.public)
        depot = "North,,500,,127.0.0.1:7001\nNorth,Ashby,,1,\nNorth,Birch,,2.5,"
        self.card("north", f"source,target,max,cost,address\n{depot}")
        self.card("ashby", "target,min,max,utility\nAshby,50,400,9")
        self.card("birch", "target,max,utility\nBirch,300,5")

    def settings(self, more="", epsilon=2):
        text = f'[privacy]\nmechanism = "input"\nepsilon = {epsilon}\ntarget_range = [1, 9]\n{more}'
        (self.public / "scenario.toml").write_text(text)

    def table(self, name, text, file="party.csv"):
        (self.root / name).mkdir(exist_ok=True)
        (self.root / name / file).write_text(text + "\n", encoding="utf-8")

    def card(self, name, text, *flags):
        self.table(name, text)
        dpot("card", self.root / name, "--out", self.public / f"{name}.card", *flags)
        return (self.public / f"{name}.card").read_text(encoding="utf-8")

    def assemble(self):
        return dpot("assemble", self.public)

    def edit(self, file, old, new):
        text = (self.public / file).read_text()
        assert old in text
        (self.public / file).write_text(text.replace(old, new))

    def join(self, name, *flags):
        return dpot("join", self.public, self.root / name, *self.terms, *flags)

    def start(self, name, *flags, typed=None):
        return dpot("start", self.root / name, *flags, typed=typed)


@pytest.fixture
def parties(tmp_path, monkeypatch):
    monkeypatch.setattr(start, "serve", lambda *_, **__: Stop("", 0, ""))
    monkeypatch.setattr(start, "conduct", lambda *_, **__: Stop("", 0, ""))
    made = Parties(tmp_path)
    made.assemble()
    return made
