"""Which round comes next, when to stop, and the plan. No socket, clock or file."""
