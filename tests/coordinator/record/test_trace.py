"""What can be rebuilt from a trace."""

from networks import small_network

import dpot
from coordinator.record.trace import final_round


def test_a_thinned_trace_still_gives_the_last_round(tmp_path):
    last = []
    for every in (1, 7):
        out = tmp_path / str(every)
        result = dpot.run(
            small_network(mechanism="none"), engine="inline", trace_every=every, out=out
        )
        last.append(final_round(out, 6, result.rounds).pull)
    assert all((last[0][role] == last[1][role]).all() for role in last[0])
