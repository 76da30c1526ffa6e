import os
from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

# Tests start hundreds of interpreters, which would each compile dpot again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@pytest.fixture
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the published instances are not beside this checkout, in ../shared/data")
    return SHARED_DATA


@pytest.fixture
def few_trials(monkeypatch):
    """For an audit whose verdict is not close."""
    monkeypatch.setattr("dpot.audit.claim.lower_bound._MOST_CALLS", 800)
    monkeypatch.setattr("dpot.audit.claim.lower_bound._NODE_TRIALS", 2)


@pytest.fixture(params=["inline", "processes"])
def engine(request):
    return request.param
