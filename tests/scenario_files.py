"""A small scenario folder for tests to vary, one file at a time."""

import pytest

from otnode.model.errors import InputError

CLEAN = {
    "sources.csv": "name,min,max\nSão Paulo,0,4200.5\n007,10,35000\n",
    "targets.csv": "name,min,max,utility\nZürich,1200,1300,2.5\nNA,0,,3\n",
    "edges.csv": "source,target,cost\nSão Paulo,Zürich,1.5\nSão Paulo,NA,2200\n007,NA,-4\n",
}


def write(folder, **changes):
    """`edges=` replaces edges.csv and `toml=` scenario.toml. None leaves the file out."""
    names = {key: "scenario.toml" if key == "toml" else f"{key}.csv" for key in changes}
    for name, content in (CLEAN | {names[key]: new for key, new in changes.items()}).items():
        (folder / name).unlink(missing_ok=True)
        if content is not None:
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def assert_clean(scenario):
    sources, targets, edges = scenario.sources, scenario.targets, scenario.edges
    assert (sources.names, targets.names) == (("São Paulo", "007"), ("Zürich", "NA"))
    assert (sources.minimum.tolist(), sources.maximum.tolist()) == ([0, 10], [4200.5, 35000])
    assert (targets.minimum.tolist(), targets.maximum.tolist()) == ([1200, 0], [1300, float("inf")])
    assert targets.utility.tolist() == [2.5, 3]
    assert (edges.source.tolist(), edges.target.tolist()) == ([0, 0, 1], [0, 1, 1])
    assert edges.cost.tolist() == [1.5, 2200, -4]


def problems(function, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    return list(caught.value.problems)
