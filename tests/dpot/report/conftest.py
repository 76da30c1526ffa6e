"""Ways to make a report cheaper, for tests that do not look at what is spared."""

import pytest


@pytest.fixture
def undrawn(monkeypatch):
    """Figures are built, which finds their errors, but not rendered, which takes the time."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)


@pytest.fixture
def unbuilt(monkeypatch):
    monkeypatch.setattr("dpot.report.draw", lambda *_: {})


@pytest.fixture
def few_draws(monkeypatch):
    monkeypatch.setattr("dpot.report.study.luck.MOST_DRAWS", 2)
