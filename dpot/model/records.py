"""A table of records: a row for each event, all of them private."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any


class Records(ABC):
    """The rows are streamed, and may be asked for more than once. `label` names the table."""

    label: str

    @abstractmethod
    def rows(self) -> Iterator[tuple[int, Sequence[Any]]]:
        """Each row's line and cells, from the headings on."""
