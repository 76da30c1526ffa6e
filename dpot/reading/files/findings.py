"""What reading has to tell the user. It is collected, so that one pass shows it all."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from otnode.model.errors import InputError


@dataclass
class Findings:
    """`problems` stop a run and `notes` are its warnings. `account` says how each file was
    understood, for `dpot check`."""

    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    account: list[str] = field(default_factory=list)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Give up on one step, but not on the others."""
        try:
            yield
        except InputError as error:
            self.problems += error.problems
