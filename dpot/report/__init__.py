"""A run as one page that a planner can hand over. See docs/report.md."""

from pathlib import Path

from dpot.model.scenario import Scenario
from dpot.report.drawing import Picture, finished, house_style
from dpot.report.facts import Facts, gather
from dpot.report.page import page
from dpot.report.plan_figures import bounds_figure, plan_figure, utility_figure
from dpot.report.run_figures import convergence_figure, privacy_figure, waiting_figure
from dpot.report.wording import Banner, banner
from dpot.results.private_folder import private_folder
from otnode.disk.files import replacing

_FIGURES = {
    "utility": utility_figure,
    "plan": plan_figure,
    "bounds": bounds_figure,
    "convergence": convergence_figure,
    "privacy": privacy_figure,
    "waiting": waiting_figure,
}


def write_report(run: Path, scenario: Scenario | None) -> tuple[Path, Banner]:
    """The page's path, and whether it may be passed on. With a scenario it is kept apart."""
    facts = gather(run, scenario)
    pictures = _draw(facts)
    html = page(facts, pictures)
    folder = (facts.folder if scenario is None else private_folder(facts.folder)) / "report"
    folder.mkdir(exist_ok=True)
    for name in _FIGURES:
        for form in ("svg", "png"):
            path = folder / f"{name}.{form}"
            path.unlink(missing_ok=True)
            if name in pictures:
                path.write_bytes(getattr(pictures[name], form))
    with replacing(folder / "report.html") as file:
        file.write(html)
    return folder / "report.html", banner(facts)


def _draw(facts: Facts) -> dict[str, Picture]:
    mark = banner(facts)
    stamp = mark.title if mark.kind == "private" else ""
    with house_style():
        drawn = {name: draw(facts) for name, draw in _FIGURES.items()}
        return {name: finished(*found, stamp) for name, found in drawn.items() if found}
