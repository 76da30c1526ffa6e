"""Scenarios to report on, and a report's content as a parser finds it."""

from base64 import b64decode
from collections import defaultdict
from html.parser import HTMLParser

import numpy as np

import dpot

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


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sections, self.figures = [], [], {}
        self.tables, self.logs, self.text = defaultdict(list), {}, ""
        self._list, self._start = None, 0
        self.feed(path.read_text(encoding="utf-8"))

    def says(self, words):
        return words in " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.append((tag, attributes))
        if tag == "section":
            self.sections.append(attributes["id"])
        elif tag == "img":
            svg = b64decode(attributes["src"].partition(",")[2])
            self.figures[attributes["alt"].split()[-1]] = svg
        elif attributes.get("class") == "list":
            self._list = attributes["id"]
        elif tag == "tr":
            self.tables[self._list].append([])
        elif tag in ("td", "th", "summary", "pre"):
            self._start = len(self.text)

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self.tables[self._list][-1].append(self.text[self._start :])
        elif tag == "summary":
            self._log = self.text[self._start :]
        elif tag == "pre":
            self.logs[self._log] = self.text[self._start :]

    def handle_data(self, data):
        if self.lasttag not in ("style", "script"):
            self.text += data
