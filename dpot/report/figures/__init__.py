"""The report's figures. None leaves a node out without saying so."""

from dpot.report.figures.bounds import bounds_figure
from dpot.report.figures.drawing import Picture, finished, house_style
from dpot.report.figures.places import map_figure
from dpot.report.figures.plan import changes_figure, plan_figure, utility_figure
from dpot.report.figures.rounds import convergence_figure, privacy_figure
from dpot.report.figures.waiting import waiting_figure
from dpot.report.study import Subject

FIGURES = {
    "utility": utility_figure,
    "changes": changes_figure,
    "map": map_figure,
    "plan": plan_figure,
    "bounds": bounds_figure,
    "convergence": convergence_figure,
    "privacy": privacy_figure,
    "waiting": waiting_figure,
}


def draw(subject: Subject, stamp: str) -> dict[str, Picture]:
    """`stamp` is a warning that stays with each figure when it is copied out of the report."""
    with house_style():
        drawn = {name: figure(subject) for name, figure in FIGURES.items()}
        return {name: finished(*found, stamp) for name, found in drawn.items() if found}
