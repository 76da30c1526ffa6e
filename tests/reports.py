"""Scenarios to report on, and a report's content as a parser finds it."""

from base64 import b64decode
from collections import defaultdict
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np

import dpot
from dpot.report import write_report

HOSTILE = [
    "<script>document.title='ran'</script>",
    '"><img src=x onerror="document.title=\'ran\'">',
    "</pre></td></table><!-- & {{ 7*7 }}",
    r"$\nonsense{ and $5",
    "_東京 🏥",
]


def clinics(names=("Ash", "Birch", "Cedar", "Dun", "Elm"), **settings):
    """With no noise the targets receive 900, 0, 80, 1,000 and 20, which is worth 12,570."""
    return dpot.from_arrays(
        dpot.nodes([names[-1]], max=2000),
        dpot.nodes(
            names,
            min=[0, 0, 0, 0, 20],
            max=[900, 50, np.inf, 1000, 30],
            utility=[5.5, 1, 2.5, 7.4, 1],
        ),
        **{"target_range": (1, 9)} | settings,
    )


def regions(count=12, supply=1.0, seed=0, **settings):
    """Each region gets from half to twice its share by population, of 10 doses a thousand."""
    random = np.random.default_rng(seed)
    population = 1000 * random.integers(50, 500, count)
    return dpot.from_arrays(
        dpot.nodes(["Depot"], max=supply * population.sum() / 100),
        dpot.nodes(
            [f"Region {at}" for at in range(count)],
            min=population / 200,
            max=population / 50,
            utility=random.permutation(np.linspace(5, 95, count)),
            population=population,
            latitude=random.uniform(40, 50, count),
            longitude=random.uniform(0, 15, count),
        ),
        **{"mechanism": "input", "target_range": (0, 100), "amount_unit": "doses"} | settings,
    )


def reported(folder, scenario, given=None, since=None, **how):
    dpot.run(scenario, out=folder / "run", **{"engine": "inline"} | how)
    return Page(write_report(folder / "run", given, since)[0])


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sections, self.figures = [], [], {}
        self.tables, self.logs, self.text = defaultdict(list), {}, ""
        self.findings, self._list, self._start = {}, None, 0
        self.feed(path.read_text(encoding="utf-8"))

    def says(self, words):
        return words in " ".join(self.text.split())

    def column(self, table, heading):
        """By each row's first cell."""
        headings, *rows = self.tables[table]
        return {row[0]: row[headings.index(heading)] for row in rows}

    def drawn(self, figure):
        return [text.strip() for text in ElementTree.fromstring(self.figures[figure]).itertext()]

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.append((tag, attributes))
        if tag == "section":
            self.sections.append(attributes["id"])
        elif tag == "img":
            svg = b64decode(attributes["src"].partition(",")[2])
            self.figures[attributes["alt"].split()[-1]] = svg
        elif attributes.get("class", "").startswith("list"):
            self._list = attributes["id"]
        elif tag == "tr":
            self.tables[self._list].append([])
        elif tag in ("td", "th", "summary", "pre", "dt", "dd"):
            self._start = len(self.text)

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self.tables[self._list][-1].append(self.text[self._start :])
        elif tag == "dd":
            self.findings[self._label] = " ".join(self.text[self._start :].split())
        elif tag in ("summary", "dt"):
            self._label = self.text[self._start :]
        elif tag == "pre":
            self.logs[self._label] = self.text[self._start :]

    def handle_data(self, data):
        if self.lasttag not in ("style", "script"):
            self.text += data
