"""What a user may say about their files when the files cannot say it themselves."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Dialect:
    """The `[files]` table. `encoding` is that of the files that are not Unicode, and `decimal`
    the decimal mark. `verbatim` keeps the padding of names, and rows named "Total".

    `place` words where to give one of these, for messages.
    """

    encoding: str | None = None
    decimal: str | None = None
    verbatim: bool = False
    place: str = "under [files] in scenario.toml"
