"""Questions about a run, answered from its public files alone."""
