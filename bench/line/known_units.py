"""The known-good and known-bad units that prove the station at the start of each shift."""

from datetime import UTC, datetime

from bench.core.serials import same_serial
from bench.records.filter import RunFilter
from bench.records.model import Run, Verdict
from bench.records.store import Store
from bench.station.config import StationConfig
from bench.station.line_settings import KnownUnit


class KnownUnits:
    """What is due is worked out from the records, so a restart neither repeats nor skips it."""

    def __init__(self, store: Store, config: StationConfig) -> None:
        self._store, self._config = store, config

    def _of(self, part: str) -> list[KnownUnit]:
        units = self._config.line.known_units
        return [unit for unit in units if (unit.part or part).lower() == part.lower()]

    def find(self, serial: str, part: str) -> KnownUnit | None:
        return next((unit for unit in self._of(part) if same_serial(unit.serial, serial)), None)

    def is_wrong(self, run: Run) -> bool:
        """A known-bad unit that fails without its defect has not shown that the check works."""
        unit = self.find(run.serial, run.part)
        if unit is None or not run.verdict.judges_the_unit:
            return False
        found = {kind for defect in run.defects for kind in (defect.kind, *defect.candidates)}
        missed = unit.defect is not None and unit.defect.lower() not in found
        return run.verdict != unit.verdict or missed

    def due(self, part: str) -> KnownUnit | None:
        """The next that has not been right in this shift. One wrong result makes all due again."""
        units, config = self._of(part), self._config
        if not units:
            return None
        this_shift = RunFilter(
            serial=[unit.serial for unit in units],
            part=part,
            verdict=(Verdict.PASS, Verdict.FAIL),
            station=config.name,
            nest=config.nest,
            simulated=config.simulated,
            since=config.line.shift_start(datetime.now(UTC)),
        )
        proven: list[KnownUnit | None] = []
        for run in self._store.runs(this_shift):
            proven = [] if self.is_wrong(run) else [*proven, self.find(run.serial, part)]
        return next((unit for unit in units if unit not in proven), None)
