"""A report in headless Chromium, in a frame that a probe script drives."""

import html
import json
import re
import subprocess

import pytest
from reports import HOSTILE, clinics, regions

import dpot
from dpot.report import write_report

pytestmark = pytest.mark.system

PROBE = """<!doctype html><meta charset="utf-8"><output></output>
<script>
function probe(page) {
  const column = (id, at) => Array.from(
    page.querySelectorAll(`#${id} tbody tr`)).filter(row => row.offsetHeight)
    .map(row => row.cells[at].textContent);
  const click = (id, at) => page.querySelectorAll(`#${id} th button`)[at].click();
  %s
}
</script>
<iframe src="%s" style="width: %dpx; height: 800px; border: 0" onload="
  document.querySelector('output').textContent = JSON.stringify(probe(this.contentDocument))
"></iframe>
"""


def in_browser(report, script, folder, width=1200):
    (folder / "probe.html").write_text(PROBE % (script, report.as_uri(), width), encoding="utf-8")
    command = [
        "chromium", "--headless", "--no-sandbox", "--disable-gpu", "--no-first-run",
        "--disable-background-networking", "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND", "--allow-file-access-from-files",
        f"--user-data-dir={folder / 'profile'}", "--dump-dom", (folder / "probe.html").as_uri(),
    ]  # fmt: skip
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120)
    return json.loads(html.unescape(re.search("<output>(.*)</output>", dom.stdout)[1]))


def report_of(scenario, tmp_path_factory):
    run = tmp_path_factory.mktemp("run")
    dpot.run(scenario, engine="inline", out=run, seed=0)
    return write_report(run, scenario)[0]


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    return report_of(clinics(HOSTILE, mechanism="none", whole_units=True), tmp_path_factory)


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    return report_of(dpot.paper(), tmp_path_factory)


def test_numbers_sort_as_numbers(hostile, tmp_path):
    script = """return [["plan-table", 2], ["plan-table", 2], ["target-table", 5]].map(
        ([id, at]) => (click(id, at), column(id, at)));"""
    assert in_browser(hostile, script, tmp_path) == [
        ["20", "80", "900", "1,000"],
        ["1,000", "900", "80", "20"],
        ["30", "50", "900", "1,000", "no limit"],
    ]


def test_names_sort_naturally_and_can_be_searched(paper, tmp_path):
    script = """click("target-table", 0);
        const all = column("target-table", 0), box = page.querySelector("#target-table input");
        box.value = "t3";
        box.dispatchEvent(new Event("input"));
        return [all, column("target-table", 0), box.nextElementSibling.textContent];"""
    everything, found, count = in_browser(paper, script, tmp_path)
    assert everything == [f"T{number}" for number in range(1, 31)]
    assert (found, count) == (["T3", "T30"], "2 of 30 listed")


def test_a_hostile_name_runs_no_script_even_with_no_content_policy(hostile, tmp_path):
    bare, removed = re.subn("<meta http-equiv.*\n", "", hostile.read_text(encoding="utf-8"))
    assert removed == 1
    (tmp_path / "bare.html").write_text(bare, encoding="utf-8")
    script = 'return [page.title, page.scripts.length, column("target-table", 0)];'
    title, scripts, names = in_browser(tmp_path / "bare.html", script, tmp_path)
    assert "Allocation report" in title
    assert (scripts, sorted(names)) == (1, sorted(HOSTILE))


def test_the_findings_fit_a_phones_first_screen(tmp_path):
    dpot.run(regions(epsilon=1.0, period="week 2"), engine="inline", out=tmp_path / "run")
    script = 'return page.querySelector("dl").getBoundingClientRect().bottom;'
    assert in_browser(write_report(tmp_path / "run", None)[0], script, tmp_path, 375) < 667


@pytest.mark.parametrize("width", [360, 1200])
@pytest.mark.parametrize("report", ["hostile", "paper"])
def test_every_figure_loads_and_nothing_spills_sideways(request, tmp_path, report, width):
    script = """page.querySelectorAll("details").forEach(log => log.open = true);
        const root = page.documentElement;
        const widths = Array.from(page.images, image => image.naturalWidth);
        return [root.scrollWidth - root.clientWidth, widths];"""
    spill, figures = in_browser(request.getfixturevalue(report), script, tmp_path, width)
    assert spill == 0
    assert len(figures) >= 4 and all(figures)
