"""Put a report's parts together as one HTML page."""

import hashlib
from base64 import b64encode
from importlib.metadata import version
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from coordinator.network.names import counted
from dpot.report.excerpts import excerpts
from dpot.report.figures.drawing import Picture
from dpot.report.study import Subject
from dpot.report.tables import LONG, node_table, privacy_table, route_table, waiting_table
from dpot.report.words import details, opening
from dpot.report.words.protection import Banner
from dpot.results.text import day, number, shown

FORMAT = 1
ROOM = 4_850_000
"""Bytes for figures, tables and logs. The page's own text and style bring it to under 5 MB."""

_SMALL_TABLE, _ROUTES, _LOGS, _KEPT_BACK = 100_000, 1_000_000, 1_900_000, 100_000
_MOST_ABSENT = 200


def page(subject: Subject, banner: Banner, pictures: dict[str, Picture]) -> str:
    environment = Environment(
        loader=PackageLoader("dpot.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=number, counted=counted, shown=shown, day=day, base64=_base64, unbroken=_unbroken
    )
    script = (files("dpot.report") / "templates" / "report.js").read_text(encoding="utf-8")
    facts = subject.facts
    # Nodes have the first claim on the room, then routes, then logs.
    privacy, waiting = privacy_table(facts, _SMALL_TABLE), waiting_table(subject, _SMALL_TABLE)
    room = ROOM - sum(len(picture.svg) * 4 // 3 for picture in pictures.values())
    room -= sum(table.size for table in (privacy, waiting) if table)
    share = len(facts.network.source_names) / len(facts.network.names)
    sources = node_table(subject, "source", max(_SMALL_TABLE, int((room - 2 * _KEPT_BACK) * share)))
    targets = node_table(subject, "target", room - 2 * _KEPT_BACK - sources.size)
    room -= sources.size + targets.size
    routes = route_table(subject, min(_ROUTES, room - _KEPT_BACK))
    room -= routes.size if routes else 0
    return environment.get_template("report.html").render(
        format=FORMAT,
        version=version("dpot"),
        subject=subject,
        facts=facts,
        title=shown(facts.network.display.title or "Allocation report", 200),
        name=facts.folder.resolve().name,
        banner=banner,
        opening=opening,
        details=details,
        pictures=pictures,
        long=LONG,
        absent=sorted(facts.absent)[:_MOST_ABSENT],
        sources=sources,
        targets=targets,
        routes=routes,
        privacy=privacy,
        waiting=waiting,
        excerpts=excerpts(facts, min(_LOGS, room)),
        script=script,
        # Should a name ever get past the escaping, the browser still runs this one script only.
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
    )


def _base64(content: bytes) -> str:
    return b64encode(content).decode()


def _unbroken(text: str) -> str:
    return text.replace("ε = ", "ε\u00a0=\u00a0")
