"""The released names of what has moved or been renamed. Programs that use them keep working."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType

# Old name: today's name, under `bench.`. A name inside a module is `module:name`, with the module
# and any class called as they are today. Today's name leaves out a module that is the same.
MOVED = {
    "checks.doctor.examination": "checks.doctor.sequence",
    "checks.electrical.limits_of_function": "checks.electrical.margin_search",
    "checks.electrical.pin_answers": "checks.electrical.pin_readback",
    "checks.electrical.pin_readback:Answers": "PinReadback",
    "checks.electrical.supply:Ascent": "VddRamp",
    "checks.measure:Ledger": "RecordSink",
    "checks.optical.inspection:Inspection.sightings": "detections",
    "checks.optical.inspection:Inspection.survey": "captures",
    "checks.optical.pattern_captures:PatternCaptures.sight": "registered",
    "checks.optical.pattern_captures:Survey": "PatternCaptures",
    "checks.optical.pattern_captures:take_survey": "capture_patterns",
    "checks.optical.registered_camera:Sight": "RegisteredCamera",
    "checks.optical.sight": "checks.optical.registered_camera",
    "checks.optical.survey": "checks.optical.pattern_captures",
    "checks.optical.vetting": "checks.optical.frame_checks",
    "cli.views.flow:show_standings": "show_statuses",
    "evidence.tape": "evidence.format",
    "hardware.fixture.rig:Rig.excuse": "skip_if_out_of_spec",
    "line.alarm:Watch": "AlarmMonitor",
    "line.keyboard": "cli.keyboard",
    "quality.demos": "demos.populations",
    "quality.flow.demo": "demos.route",
    "quality.flow.evidence": "quality.flow.unit_records",
    "quality.flow.gates:standing_json": "status_json",
    "quality.flow.standing": "quality.flow.unit_status",
    "quality.flow.unit_records:Evidence": "UnitRecords",
    "quality.flow.unit_status:Ledger": "BatchStatus",
    "quality.flow.unit_status:Standing": "UnitStatus",
    "quality.flow.views": "quality.flow.report_data",
    "quality.lots.dossier": "quality.lots.report_data",
    "quality.lots.report_data:lot_dossier": "lot_report_data",
    "quality.reliability.conducting": "runner.reliability.executor",
    "quality.reliability.dossier": "quality.reliability.report_data",
    "quality.reliability.dwelling": "runner.reliability.chamber_step",
    "quality.reliability.equipment": "runner.reliability.equipment",
    "quality.reliability.guiding": "runner.reliability.manual_step",
    "quality.reliability.logbook": "runner.reliability.campaign_log",
    "quality.reliability.report_data:campaign_dossier": "campaign_report_data",
    "quality.statistics.studies:read_series": "quality.statistics.series:read_series",
    "records.wording:Standing": "UnitStatus",
    "runner.blame": "runner.attribution",
    "runner.campaigns": "runner.reliability.station_equipment",
    "runner.check_tracker:Unit": "CheckTracker",
    "runner.order": "runner.validation",
    "runner.reliability.campaign_log:Logbook": "CampaignLog",
    "runner.reliability.chamber_step:Dwell": "ChamberStep",
    "runner.reliability.equipment:ROOM": "quality.reliability.bands:ROOM",
    "runner.reliability.executor:conduct": "execute_campaign",
    "runner.reliability.station_equipment:arrange_mishaps": "demos.campaign:arrange_mishaps",
    "runner.runner:Runner.site": "session",
    "runner.sitting": "runner.unit_run",
    "runner.unit": "runner.check_tracker",
    "runner.unit_run:Services": "runner.runner:Runner",
    "runner.unit_run:Sitting": "UnitRun",
    "runner.validation:Order": "ValidatedRequest",
    "runner.validation:place_order": "validate",
    "sim.optics.lens:Mote": "sim.optics.habits:Mote",
    "station.session:Site": "StationSession",
    "station.site": "station.session",
    "vision.acquisition": "vision.pattern_search",
    "vision.bezel:Rim": "Bezel",
    "vision.bezel:RimChange": "BezelChange",
    "vision.blemishes:Sighting": "Detection",
    "vision.reading.pane": "vision.reading.rectify",
    "vision.reading.proof": "vision.reading.plausibility",
    "vision.reading.rectify:Pane": "Rectified",
    "vision.rim": "vision.bezel",
    "web.dependencies:TheDesk": "TheQueue",
    "web.desk": "web.run_queue",
    "web.opening:open_desk": "open_queue",
    "web.pages_operator:login": "web.pages_shared:login",
    "web.pages_operator:login_form": "web.pages_shared:login_form",
    "web.pages_operator:switch_language": "web.pages_shared:switch_language",
    "web.run_queue:Desk": "RunQueue",
}


def _add_old_names(module: ModuleType) -> None:
    prefix = module.__name__.removeprefix("bench.") + ":"
    names = {old.removeprefix(prefix): new for old, new in MOVED.items() if old.startswith(prefix)}

    def look_up(name: str) -> object:
        if name not in names:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        home, _, new = names[name].rpartition(":")
        return getattr(import_module(f"bench.{home}") if home else module, new)

    vars(module)["__getattr__"] = look_up
    for old, new in names.items():
        owner, _, member = old.partition(".")
        if member:
            setattr(getattr(module, owner), member, _forward(new))


def _forward(member: str) -> property:
    return property(lambda self: getattr(self, member), lambda s, v: setattr(s, member, v))


class _Finder:
    """Answers an import of an old module with the new one, and adds old names to new modules."""

    _with_old_names = frozenset(old.partition(":")[0] for old in MOVED if ":" in old)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, short = name.partition(".")
        if package != "bench" or not short:
            return None
        if short == "fixtures":  # in the wheel it is here, and in a checkout beside the package
            return PathFinder.find_spec(
                name, [f"{home}{up}" for home in path or () for up in ("", "/..")]
            )
        if short in MOVED:
            return ModuleSpec(name, _Redirect(MOVED[short]))  # type: ignore[arg-type]
        spec = PathFinder.find_spec(name, path)
        if spec is None and "." not in short:
            # Python prefers this package to a project's own bench/ that has no __init__.py.
            return PathFinder.find_spec(name, [f"{folder or '.'}/bench" for folder in sys.path])
        if spec and short in self._with_old_names:
            spec.loader = _Extend(spec.loader)  # type: ignore[assignment]
        return spec


class _Redirect:
    def __init__(self, new: str) -> None:
        self._new = new

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(f"bench.{self._new}")


class _Extend:
    """A module's own loader, followed by its old names."""

    def __init__(self, loader: object) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> object:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._loader.exec_module(module)  # type: ignore[attr-defined]
        _add_old_names(module)


def install() -> None:
    sys.meta_path.insert(0, _Finder())
