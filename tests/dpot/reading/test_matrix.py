import numpy as np
import pytest
from scenario_files import assert_clean, problems, write

from dpot.reading import load

MATRIX = ",ash,007,cedar,Supply\nnorth,4,,9,40\nsouth,0,3,7.5,35\nDemand,20,25,15,75\n"


@pytest.fixture
def matrix(tmp_path):
    def read(text):
        (tmp_path / "m.csv").write_text(text, encoding="utf-8")
        return load(tmp_path / "m.csv")

    return read


@pytest.mark.parametrize(
    "text",
    [
        MATRIX,
        "Costs per tonne\n\nfrom/to" + MATRIX.replace(",", ";").replace(".", ","),
        "".join(f",{line}\n" for line in MATRIX.splitlines()),
        MATRIX.replace("Supply", "Supply,Shipped").replace(",40", ",40,12") + "Total,1,2,3,4\n",
    ],
)
def test_the_textbook_layout(matrix, text):
    scenario = matrix(text)
    sources, targets, edges = scenario.sources, scenario.targets, scenario.edges
    assert (sources.names, targets.names) == (("north", "south"), ("ash", "007", "cedar"))
    assert (sources.minimum.tolist(), sources.maximum.tolist()) == ([0, 0], [40, 35])
    assert targets.minimum.tolist() == targets.maximum.tolist() == [20, 25, 15]
    routes = np.column_stack([edges.source, edges.target, edges.cost]).tolist()
    assert routes == [[0, 0, 4], [0, 2, 9], [1, 0, 0], [1, 1, 3], [1, 2, 7.5]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MATRIX.replace("Supply", "Heap"), "not a matrix of costs"),
        (MATRIX.replace("Demand", "Wanted"), "needs a row labelled demand"),
        (MATRIX.replace("4,,9", "4,?,9"), "line 2: cost for '007' is not a number"),
        (MATRIX.replace("007", ""), "line 1: a column has numbers but no name"),
        (MATRIX.replace("cedar", "Total"), "the column 'Total' is no target"),
    ],
)
def test_a_matrix_that_could_be_misread_is_refused(matrix, text, cause):
    (found,) = problems(matrix, text)
    assert cause in found


def test_the_corner_can_say_that_the_cells_are_private(matrix, tmp_path):
    (tmp_path / "m.toml").write_text("[privacy]\nepsilon = 2\n")
    scenario = matrix("target_utility" + MATRIX)
    assert scenario.edges.target_utility.tolist() == [4, 9, 0, 3, 7.5]
    assert not scenario.edges.cost.any()
    assert scenario.settings.epsilon == 2


def test_a_matrix_as_a_folders_edges(tmp_path):
    assert_clean(load(write(tmp_path, edges=",Zürich,NA\nSão Paulo,1.5,2200\n007,,-4\n")))


def test_a_folders_bounds_may_come_from_its_matrix_but_not_disagree_with_it(tmp_path):
    edges = ",Zürich,NA,supply\nSão Paulo,1.5,2200,4200.5\n007,,-4,35000\n"
    assert_clean(load(write(tmp_path, edges=edges, sources="name,min\nSão Paulo,0\n007,10\n")))
    assert load(write(tmp_path, edges=edges, sources=None)).sources.maximum[1] == 35000
    (found,) = problems(load, write(tmp_path, edges=edges.replace("35000", "9")))
    assert found.startswith("sources.csv, line 3: these bounds differ")
