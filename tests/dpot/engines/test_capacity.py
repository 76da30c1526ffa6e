"""The memory that is free, under made-up cgroups."""

import pytest
from networks import small_network

import dpot
from dpot.engines import capacity, running

LAYOUTS = {
    "0::/service/job": ("service", "memory.max", "memory.current", ""),
    "4:memory:/job\n0::/": (
        "memory/job",
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        "total_",
    ),
}


@pytest.mark.parametrize("own", LAYOUTS)
def test_a_groups_limit_counts_less_what_it_already_uses(tmp_path, monkeypatch, own):
    place, limit, usage, prefix = LAYOUTS[own]
    (group := tmp_path / place).mkdir(parents=True)
    (group / limit).write_text("8000000000\n")
    (group / usage).write_text("7990000000\n")
    (group / "memory.stat").write_text(f"{prefix}active_file 5\n{prefix}inactive_file 90000000\n")
    (tmp_path / "own").write_text(own)
    monkeypatch.setattr(capacity, "_CGROUPS", tmp_path)
    monkeypatch.setattr(capacity, "_OWN_CGROUPS", tmp_path / "own")
    assert capacity.free_memory() == 100_000_005
    with pytest.raises(dpot.InputError, match=r"0\.1 GB is free"):
        dpot.run(small_network())


@pytest.mark.system
def test_a_run_that_is_about_to_exhaust_the_memory_ends_and_says_so(monkeypatch):
    monkeypatch.setattr(running, "require_room", lambda _: None)
    monkeypatch.setattr(capacity, "free_memory", lambda: 1000)
    result = dpot.run(small_network(rounds=100_000))
    assert result.status == "failed"
    assert "running out of memory" in result.summary["reason"]
