"""`lcdbench replay`: a recorded run, judged again."""

import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from bench.cli import common
from bench.core.errors import UsageError
from bench.evidence.archive import Evidence
from bench.hardware.fixture.vcd import write_vcd
from bench.records.store import Store
from bench.reporting.terminal import run_summary
from bench.runner.replay import differences, replay

app = common.new_app()


@app.command("replay")
def replay_command(
    run: Annotated[str, typer.Argument(metavar="RUN", help="A run's id, or its evidence file.")],
    part: common.PartOption = None,
    tests: common.TestsOption = None,
    vcd: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the bus as a VCD waveform too.")
    ] = None,
    frames: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write the frames as PNG files too.")
    ] = None,
    reports: common.ReportsOption = common.DEFAULT_REPORTS,
    as_json: common.JsonOption = False,
) -> None:
    """Judge a run made with --record again, with no hardware. The store is left as it is.

    The exit code is that of the new verdict. --part judges it by other limits. Where today's
    checks send other traffic, it shows the run as it was recorded, and exits with 3.
    """
    with tempfile.TemporaryDirectory(prefix="lcdbench-replay-") as scratch:
        evidence = Evidence(_find(run, reports), Path(scratch))
        if vcd:
            with vcd.open("w", encoding="ascii") as file:
                write_vcd(evidence.exchanges(), evidence.station.fixture, file)
        if frames:
            evidence.save_frames(frames)
        with redirect_stdout(sys.stderr):
            result = replay(evidence, Path(scratch), part, tests or ())
    changes = list(differences(evidence.run, result))
    obstacle = result.error if result.error and result.error.link == "replay" else None
    if as_json:
        was: dict[str, object] = {
            "replay_of": evidence.run.run_id,
            "recorded_verdict": evidence.run.verdict,
        }
        was |= {"recorded": evidence.run.to_json(), "judged_again": obstacle is None}
        common.print_json({**result.to_json(), **was, "differences": changes})
    elif obstacle:
        out = common.console()
        out.print(run_summary(evidence.run))
        out.print(
            "That is the run as it was recorded. It cannot be judged again, because today's checks"
            f" send other traffic: {obstacle.message}.\n{obstacle.fix}"
        )
    else:
        out = common.console()
        out.print(run_summary(result))
        heading = "differs from" if changes else "agrees with"
        out.print("\n  ".join([f"This replay {heading} run {evidence.run.run_id}.", *changes]))
    raise typer.Exit(result.verdict.exit_code)


def _find(name: str, reports: Path) -> Path:
    if name.lower().endswith(".zip") or Path(name).is_file():
        return Path(name)
    with Store(reports) as store:
        run = store.find(name)
        kept = [store.file(each) for each in run.attachments if each.kind == "evidence"]
    if not kept:
        raise UsageError(f"run {run.run_id} was made without --record")
    if kept[0] is None:
        raise UsageError(f"the evidence of run {run.run_id} is no longer on this station")
    return kept[0]
