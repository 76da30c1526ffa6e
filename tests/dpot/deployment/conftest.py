import pytest

from dpot.cli.parties import deploy


@pytest.fixture(autouse=True)
def no_build_context(request, monkeypatch):
    """Copying all of dpot would take most of each test's time."""
    if "build_context" not in request.node.name:
        monkeypatch.setattr(deploy, "write_context", lambda _: None)
