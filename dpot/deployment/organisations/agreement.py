"""`joined.json`: what a party agreed to, so that it is asked again only if that changes."""

import os
from dataclasses import asdict, dataclass
from pathlib import Path

from dpot.deployment.organisations.consent import Consent
from otnode.disk.files import reading_json, write_json
from otnode.model.errors import InputError

FORMAT = 1
AGREEMENT_FILE = "joined.json"
_TEXTS = ("listen", "period", "encoding", "decimal", "count_column")


@dataclass(frozen=True)
class Choices:
    """All that a party says on the command line. `public` is the description's folder."""

    public: Path
    consent: Consent
    listen: str | None = None
    period: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    count_column: str | None = None


def write_agreement(folder: Path, choices: Choices, terms: list[str]) -> None:
    try:  # relative, so that the two folders can be moved together
        public = os.path.relpath(choices.public.resolve(), folder.resolve())
    except ValueError:  # on another drive
        public = str(choices.public.resolve())
    consent = asdict(choices.consent)
    consent |= {key: "inf" for key in ("epsilon", "budget") if consent[key] == float("inf")}
    consent["value_range"] = consent["value_range"] and list(map(repr, consent["value_range"]))
    content = {"public": public, "consent": consent, "terms": terms}
    more = {name: getattr(choices, name) for name in _TEXTS}
    write_json(folder / AGREEMENT_FILE, {"format": FORMAT, **content, **more})


def read_agreement(folder: Path) -> tuple[Choices, list[str]]:
    if not (path := folder / AGREEMENT_FILE).exists():
        raise InputError(f"{folder} has agreed to no terms yet. Read and accept them: `dpot join`")
    with reading_json(path, FORMAT) as content:
        consent = dict(content["consent"])
        consent |= {key: consent[key] and float(consent[key]) for key in ("epsilon", "budget")}
        consent["value_range"] = consent["value_range"] and tuple(
            map(float, consent["value_range"])
        )
        public = (folder / content["public"]).resolve()
        choices = Choices(public, Consent(**consent), *(content[name] for name in _TEXTS))
        return choices, list(map(str, content["terms"]))
