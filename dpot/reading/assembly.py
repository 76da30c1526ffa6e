"""Put a scenario together from its files, going on past problems for as long as that helps."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from dpot.model import arrays
from dpot.model.scenario import Scenario
from dpot.model.settings import Settings
from dpot.reading.files.dialect import Dialect
from dpot.reading.files.findings import Findings
from dpot.reading.files.layout import locate
from dpot.reading.files.opening import openers
from dpot.reading.records.table import records_of
from dpot.reading.settings_file import SettingsFile, read_settings
from dpot.reading.tables.network import network_of
from otnode.model.errors import InputError
from otnode.privacy.none import NoPrivacy


@dataclass(frozen=True)
class Reading:
    """With problems in `findings`, the scenario holds only what could be read, and is fit only to
    look for further problems. `whole` says that at least its tables were read without any."""

    scenario: Scenario
    findings: Findings
    whole: bool = True

    def accepted(self) -> Scenario:
        if self.findings.problems:
            raise InputError(*self.findings.problems)
        return self.scenario


def assemble(path: Path, period: str | None = None) -> Reading:
    findings = Findings()
    layout = locate(path, findings)
    file = SettingsFile(dialect=Dialect(place=f"under [files] in {layout.settings.name}"))
    if layout.has_settings:
        # If the file cannot be read, nobody should be told that it sets no mechanism.
        file = replace(file, settings=Settings(mechanism=NoPrivacy.name))
        with findings.collecting():
            file = read_settings(layout.settings, findings)
    settings, origins = file.settings, file.origins
    if period is not None:
        settings = replace(settings, period=period)
        origins = {name: at for name, at in origins.items() if name != "period"}
    dialect = dialect_for(settings, file.dialect)
    before = len(findings.problems)
    scenario = arrays.from_arrays(arrays.nodes([]), arrays.nodes([]))
    with findings.collecting():
        found = openers(layout, dialect, findings)
        scenario = network_of(found, (layout.single or path).name, dialect, findings)
    if settings.statistic is not None or settings.unit == "person":
        with findings.collecting():
            scenario = replace(scenario, records=records_of(layout, dialect, settings))
    scenario = replace(
        scenario,
        settings=settings,
        name=layout.name,
        setting_origins=origins,
        notes=tuple(findings.notes),
        reread=partial(_reread, path.absolute()) if has_periods(scenario) else None,
    )
    return Reading(scenario, findings, whole=len(findings.problems) == before)


def dialect_for(settings: Settings, dialect: Dialect) -> Dialect:
    """Add what the settings mean for reading. They are not checked yet."""
    uses = {
        "weight": settings.fairness,
        "pack": settings.packs,
        "sensitivity": settings.unit == "person",
        "population": settings.per,
    }
    mechanism = settings.known_mechanism
    return replace(
        dialect,
        period=(settings.period.strip() or None) if isinstance(settings.period, str) else None,
        needed={column for column, used in uses.items() if used},
        private=mechanism is None or mechanism.protects,
    )


def has_periods(scenario: Scenario) -> bool:
    tables = scenario.sources, scenario.targets, scenario.edges
    return any(table.dated is not None for table in tables)


def _reread(path: Path, period: str) -> Scenario:
    return assemble(path, period).accepted()
