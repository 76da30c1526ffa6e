"""A run as one page that a planner can hand over. See docs/report.md."""

from pathlib import Path

from dpot.model.scenario import Scenario
from dpot.report.figures import FIGURES, draw
from dpot.report.page import page
from dpot.report.study import subject_of
from dpot.report.words.protection import Banner, banner
from dpot.results.private_folder import private_folder
from otnode.disk.files import replacing


def write_report(
    run: Path, scenario: Scenario | None, since: Path | None = None
) -> tuple[Path, Banner]:
    """The page's path, and whether it may be passed on. A page that gives away more than the
    run's public files do is kept apart from them."""
    subject = subject_of(run, scenario, since)
    facts = subject.facts
    mark = banner(facts, subject.changes.earlier if subject.changes else None)
    pictures = draw(subject, mark.title if mark.kind == "private" else "")
    html = page(subject, mark, pictures)
    apart = scenario is not None or mark.kind == "private" != banner(facts).kind
    folder = (private_folder(facts.folder) if apart else facts.folder) / "report"
    folder.mkdir(exist_ok=True)
    for name in FIGURES:
        for form in ("svg", "png"):
            path = folder / f"{name}.{form}"
            path.unlink(missing_ok=True)
            if name in pictures:
                path.write_bytes(getattr(pictures[name], form))
    with replacing(folder / "report.html") as file:
        file.write(html)
    return folder / "report.html", mark
