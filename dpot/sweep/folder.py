"""A sweep's folder: `sweep.json` says which sweep it is, and `trials.csv` has a line a trial."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dpot.results.naming import RUNS, folder_stem, new_folder
from dpot.results.private_folder import WARNING
from dpot.sweep.design import Design
from dpot.sweep.trial import Trial
from dpot.sweep.yardstick import Yardstick, yardstick_of
from otnode.disk.files import locked, reading_json, replacing, write_json
from otnode.model.errors import InputError

FORMAT = 2
"""Only a sweep of fairness needs this format, for its further columns. Any other is format 1."""
SWEEP_FILE = "sweep.json"
TRIALS_FILE = "trials.csv"
PLOT_FILE = "sweep.png"
_HEADER = "mechanism,parameter,value,seed,total_epsilon,status,rounds,utility,share,gain"
_EVENNESS = ",evenness,evenness_per_head"


def default_folder(design: Design) -> Path:
    """The one under runs/ that this sweep was started in, or else a new one."""
    stem = folder_stem(design.name, "scenario") + "-sweep"
    for folder in sorted(RUNS.glob(f"{stem}-*")):
        with suppress(InputError):
            _stored_yardstick(folder, design)
            return folder
    return new_folder(stem)


class Table:
    """Every trial that the folder holds, by value and seed."""

    def __init__(self, path: Path, design: Design, yardstick: Yardstick) -> None:
        self._path, self._design, self.yardstick = path, design, yardstick
        self._header = _HEADER + _EVENNESS * bool(design.first.sizes)
        self.trials = {(one.value, one.seed): one for one in _read_trials(path, self._header)}
        self.tidy()

    def add(self, trial: Trial) -> None:
        self.trials[trial.value, trial.seed] = trial
        with self._path.open("a", encoding="utf-8") as file:
            file.write(self._line(trial))

    def tidy(self) -> None:
        with replacing(self._path) as file:
            file.write(self._header + "\n")
            file.writelines(self._line(self.trials[key]) for key in sorted(self.trials))

    def _line(self, trial: Trial) -> str:
        utility, yardstick = trial.utility, self.yardstick
        scores = (
            [None] * 2 if utility is None else [yardstick.share(utility), yardstick.gain(utility)]
        )
        cells = (self._design.mechanism.name, self._design.parameter, *trial[:6], *scores)
        cells += trial[6:] if self._design.first.sizes else ()
        return ",".join("" if cell is None else str(cell) for cell in cells) + "\n"


@contextmanager
def opened(folder: Path, design: Design) -> Iterator[Table]:
    """Starts the sweep in `folder`, or takes it up there."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    with locked(folder):
        if not (folder / SWEEP_FILE).exists():
            if any(not path.name.startswith(".") for path in folder.iterdir()):
                raise InputError(f"{folder} is not empty, and holds no sweep: choose another")
            yardstick = yardstick_of(design.first.judged)
            needed = FORMAT if design.first.sizes else 1
            content = {"format": needed, "warning": WARNING, "fingerprint": design.fingerprint}
            write_json(folder / SWEEP_FILE, content | vars(yardstick))
        yield Table(folder / TRIALS_FILE, design, _stored_yardstick(folder, design))


def _stored_yardstick(folder: Path, design: Design) -> Yardstick:
    with reading_json(folder / SWEEP_FILE, FORMAT) as content:
        if content["fingerprint"] != design.fingerprint:
            raise InputError(
                f"{folder} holds a sweep of another scenario, parameter or settings: "
                "choose another --out"
            )
        blind = content["blind"]
        return Yardstick(float(content["best"]), None if blind is None else float(blind))


def _read_trials(path: Path, header: str) -> Iterator[Trial]:
    if not path.exists():
        return
    # What follows the last line break was torn by a kill or a full disk, and is run again.
    lines = path.read_text(encoding="utf-8-sig", errors="replace").split("\n")[:-1]
    for number, line in enumerate(lines, 1):
        try:
            if number == 1 and line == header:
                continue
            if line.count(",") != header.count(","):
                raise ValueError
            _, _, value, seed, epsilon, status, rounds, utility, _, _, *rest = line.split(",")
            even = [float(cell) if cell else None for cell in rest]
            found = float(utility) if status == "converged" else None
            yield Trial(float(value), int(seed), float(epsilon), status, int(rounds), found, *even)
        except ValueError:
            raise InputError(
                f"{path}, line {number}: not as the sweep wrote it. Delete the line to go on"
            ) from None
