"""The look that all of the report's figures share, and their SVG and PNG forms."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import get_font_names
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Bbox

from dpot.results.text import number, shown

INK, GREY, PALE = "#1c2530", "#66717e", "#dfe4ea"
COLOURS = ("#1f6fb2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6f5aa8")
OTHERS, ALARM = "#b6bec8", "#b3261e"
WIDTH, ROW = 5.4, 0.2
"""In inches: narrow enough for the text to stay legible on a phone."""

_NAME_WIDTH = 22
_WIDER_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS")
_STYLE: dict[str, Any] = {
    "font.size": 9.5,
    "text.color": INK,
    "text.parse_math": False,  # a name may hold $ signs
    "svg.fonttype": "none",  # the reader's fonts draw any script
    "svg.hashsalt": "dpot",
    "axes.edgecolor": PALE,
    "axes.labelcolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "grid.color": "#edf0f3",
    "xtick.color": PALE,
    "ytick.color": PALE,
    "xtick.labelcolor": GREY,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 1.2,
    "legend.handletextpad": 0.5,
}


Drawn = tuple[Figure, str] | None
"""A figure and its caption, or None where the run has nothing of the kind to show."""


@dataclass(frozen=True)
class Picture:
    svg: bytes
    png: bytes
    caption: str


@contextmanager
def house_style() -> Iterator[None]:
    installed = set(get_font_names())
    fonts = ["DejaVu Sans", *(font for font in _WIDER_FONTS if font in installed), "sans-serif"]
    style = _STYLE | {"font.family": fonts}
    with matplotlib.style.context(style, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def canvas(height: float) -> Figure:
    return Figure(figsize=(WIDTH, height), layout="constrained")


def finished(figure: Figure, caption: str, stamp: str) -> Picture:
    """`stamp` is a warning that stays with the figure when it is copied out of the report."""
    frame = None
    if layout := figure.get_layout_engine():
        layout.execute(figure)
    figure.set_layout_engine(None)  # laying out again for each form takes as long as drawing it
    if stamp:  # in a band above the figure, where it meets no legend
        for legend in figure.legends:
            legend.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)
        figure.text(0.99, 1, stamp, color=ALARM, fontsize=8, ha="right", va="bottom")
        frame = Bbox.from_bounds(0, 0, WIDTH, figure.get_figheight() + ROW)
    svg, png = io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png", dpi=200, bbox_inches=frame)
    figure.savefig(svg, format="svg", metadata={"Date": None}, bbox_inches=frame)
    return Picture(svg.getvalue(), png.getvalue(), caption)


def labels(names: list[str]) -> list[str]:
    """Long names are cut wherever that keeps the most of them apart."""
    cuts = ([shown(name, _NAME_WIDTH, tail) for name in names] for tail in (0, 8, 16))
    return max(cuts, key=lambda cut: len(set(cut)))


def name_rows(axes: Axes, names: list[str], measure: str) -> None:
    """Set up a chart with one row for each name, from the top down."""
    axes.set_yticks(range(len(names)), labels(names))
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    axes.set_xlabel(measure)
    plain_numbers(axes.xaxis)


def plain_numbers(axis: Axis, *, whole: bool = False) -> None:
    axis.set_major_locator(MaxNLocator(4, integer=whole, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: short(value)))


def short(value: float) -> str:
    """Short enough for five to fit side by side."""
    if abs(value) >= 1e12:
        return f"{value:.4g}"
    if abs(value) >= 1e9:
        return f"{number(value / 1e9)} bn"
    if abs(value) >= 1e6:
        return f"{number(value / 1e6)} M"
    return f"{number(value / 1e3)} k" if abs(value) >= 1e5 else number(value)
