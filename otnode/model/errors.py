"""The ways a run can end badly. No message may quote a private value."""


class DpotError(Exception):
    """An error with a message meant for the user."""

    exit_status = 3


class InputError(DpotError):
    """Bad or infeasible input. `problems` holds one line for each cause."""

    exit_status = 2

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class RunError(DpotError):
    """The run failed or did not converge."""


class PeerError(Exception):
    """A peer sent something unusable. It is logged and dropped, and the run goes on."""
