"""Put a report's parts together as one HTML page."""

import hashlib
from base64 import b64encode
from importlib.metadata import version
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from dpot.report.drawing import Picture
from dpot.report.excerpts import excerpts
from dpot.report.facts import Facts
from dpot.report.tables import bounds_table, plan_table, privacy_table
from dpot.report.wording import banner, opening
from dpot.results.text import counted, number, shown

FORMAT = 1


def page(facts: Facts, pictures: dict[str, Picture]) -> str:
    environment = Environment(
        loader=PackageLoader("dpot.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, counted=counted, shown=shown, base64=_base64)
    script = (files("dpot.report") / "templates" / "report.js").read_text(encoding="utf-8")
    network = facts.network
    return environment.get_template("report.html").render(
        format=FORMAT,
        version=version("dpot"),
        facts=facts,
        name=facts.folder.resolve().name,
        banner=banner(facts),
        opening=opening(facts),
        pictures=pictures,
        plan=plan_table(facts),
        sources=bounds_table(facts, network.sources, network.source_names),
        targets=bounds_table(facts, network.targets, network.target_names),
        privacy=privacy_table(facts),
        excerpts=excerpts(facts),
        script=script,
        # Should a name ever get past the escaping, the browser still runs this one script only.
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
    )


def _base64(content: bytes) -> str:
    return b64encode(content).decode()
