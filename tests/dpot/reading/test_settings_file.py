import pytest
from scenario_files import problems, write

from dpot.model.settings import Settings
from dpot.reading import load

FULL = """\
# Réglages
[privacy]
beta = [1,
        2.5]
target_range = [0, 9]  # eta = 3

[utility]
target = "Log"

[solver]
rounds = 2.0
eta = 0.5
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_settings_and_their_lines(tmp_path, encoding, line_end):
    scenario = load(write(tmp_path, toml=FULL.replace("\n", line_end).encode(encoding)))
    assert scenario.settings == Settings(
        mechanism="output",
        beta=(1, 2.5),
        target_range=(0, 9),
        target_shape="log",
        rounds=2,
        eta=0.5,
    )
    assert scenario.setting_origins["eta"] == "scenario.toml, line 12"
    assert scenario.setting_origins["mechanism"] == "scenario.toml, line 2"


def test_an_empty_privacy_table_still_asks_for_privacy(tmp_path):
    assert load(write(tmp_path, toml="[privacy]")).settings.mechanism == "output"
    assert load(write(tmp_path, toml="[solver]")).settings.mechanism is None


@pytest.mark.parametrize(
    ("toml", "cause"),
    [
        ("[privacy]\nepsilom = 1", "line 2: unknown setting 'epsilom'. Did you mean 'epsilon'"),
        ("\nprivacy = { bta = 1 }", "line 2: unknown setting 'bta'. Did you mean 'beta'"),
        ("[privcy]\nepsilon = 1", "line 1: unknown table 'privcy'. Did you mean 'privacy'?"),
        ("[solver]\nepsilon = 1", "line 2: epsilon belongs under [privacy]"),
        ("epsilon = 1", "line 1: epsilon belongs under [privacy]"),
        ("privacy = true", "line 1: write [privacy] once, as a table"),
        ("[privacy]\nepsilon = 0,5\n", "line 2: not valid TOML"),
        ("[privacy]\nepsilon =", "line 2: not valid TOML"),
        ("format = 3\n[future]", "line 1: format 3 is from a newer dpot"),
        ("[files]\nencoding = 'hex'", "line 2: encoding must name a known encoding"),
        ("[files]\ndecimal = 'comma'", 'line 2: decimal must be "." or ","'),
    ],
)
def test_a_mistake_is_refused_with_its_line(tmp_path, toml, cause):
    (found,) = problems(load, write(tmp_path, toml=toml))
    assert found.startswith(f"scenario.toml, {cause}")


@pytest.mark.parametrize("name", ["scenario.toml.txt", "settings.toml", "senario.yaml"])
def test_a_misnamed_settings_file_does_not_turn_privacy_off(tmp_path, name):
    (write(tmp_path) / name).write_text("[privacy]\nepsilon = 1\n")
    assert problems(load, tmp_path)[0].startswith(f"{name}: settings are read only from")
