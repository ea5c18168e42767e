"""A unit's test certificate: one HTML file that needs nothing else, and prints well."""

from dataclasses import dataclass

from bench.records import wording
from bench.records.filter import RunFilter
from bench.records.model import Attachment, Run, Verdict
from bench.records.store import Store
from bench.reporting import html
from bench.reporting.curves import find_curves

MOST_FRAMES = 6
MOST_OTHER_RUNS = 20
_NOT_LISTED = ("dot_swings", "not_measured")  # a code, and a section of its own
_IMAGES = ("image/jpeg", "image/png", "image/svg+xml")


@dataclass(frozen=True)
class Picture:
    attachment: Attachment
    uri: str


def render(store: Store, run: Run) -> str:
    curves = find_curves(run.measurements)
    plotted = {id(point) for curve in curves for point in curve.points}
    same_unit = RunFilter(serial=run.serial, part=run.part, simulated=run.simulated, voided=None)
    others = [s for s in store.summaries(same_unit, MOST_OTHER_RUNS + 1) if s.run_id != run.run_id]
    images = [file for file in run.attachments if file.media_type in _IMAGES]
    plots = pictures(store, images, "plot")
    drawn = {plot.attachment.check for plot in plots}  # these checks brought plots of their own
    return html.render(
        "certificate.html",
        simulated=run.simulated,
        run=run,
        wording=wording,
        tone={Verdict.PASS: "pass", Verdict.FAIL: "fail"}.get(run.verdict, "warn")
        if run.counts
        else "warn",
        rows=[m for m in run.measurements if id(m) not in plotted or m.outcome == "fail"],
        curves=[curve for curve in curves if curve.points[0].check not in drawn],
        defect_pictures=pictures(store, images, "defect"),
        plots=plots,
        frames=pictures(store, images, "frame", MOST_FRAMES),
        pictures_gone=any(store.file(image) is None for image in images),
        facts={name: fact for name, fact in run.facts.items() if name not in _NOT_LISTED},
        others=others,
        later=next((o for o in others if o.counts and o.started_at > run.started_at), None),
        elapsed=max((check.started_s + check.duration_s for check in run.checks), default=0.0),
    )


def pictures(
    store: Store, images: list[Attachment], kind: str, most: int | None = None
) -> list[Picture]:
    files = [(a, file) for a in images if a.kind == kind and (file := store.file(a))]
    return [Picture(a, html.data_uri(file.read_bytes(), a.media_type)) for a, file in files[:most]]
