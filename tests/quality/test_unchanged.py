import base64
from datetime import UTC, datetime

import numpy as np

from bench.cli.views.lot import ask_about_swap
from bench.quality.lots.inspecting import run_sample
from bench.quality.lots.progress import lot_status
from bench.quality.unchanged import save_run
from bench.records.request import RunRequest
from bench.station.config import load_station
from benchmarks.virtual_line import virtual_runner
from tests.quality.support import command, drawn, lot_run, new_lot
from tests.records.factory import make_run

MOIRE = np.random.default_rng(99).normal(size=1280)
SIGNED = ("--operator", "op1", "--reason", "seen")


def take(store, run, module, *, moire=0, drift=0.0, picture=True):
    """Modules differ in their dots alone, unless `drift` says otherwise."""
    noise = np.random.default_rng(store.count()).normal(size=1280)
    swings = 128 + 5 * np.random.default_rng(1000 + module).normal(size=1280) + 2 * noise
    coded = base64.b64encode((swings + moire * MOIRE).astype(np.uint8)).decode()
    values = {"idd": 350e-6 * (1 + drift), "idd_total": 1e-3, "led_current": 0.015}
    made = {
        "measurements": make_run(values=values).measurements,
        "started_at": datetime.now(UTC),
        "facts": {"dot_swings": coded} if picture else {},
    }
    store.begin(run := run.model_copy(update=made))
    return save_run(store, run)


def owners(store, *modules, **how):
    runs = [take(store, make_run(serial=f"U{n}"), m, **how) for n, m in enumerate(modules)]
    return [run.same_module_as for run in runs]


def test_a_module_is_known_again_after_another(store):
    assert owners(store, 0, 0, 1, 0, 2) == [None, "U0", None, "U0", None]


def test_what_the_camera_adds_to_every_module_is_not_taken_for_one(store):
    for module, drift in ((7, 0.1), (8, 0.2), (9, 0.3)):
        take(store, make_run(module), module, moire=10, drift=drift)
    first = take(store, make_run(serial="A"), 0, moire=10)
    assert take(store, make_run(serial="B"), 1, moire=10, drift=0.01).counts
    assert take(store, make_run(serial="C"), 0, moire=10, drift=0.01).same_module_as == first.serial


def test_without_a_picture_the_currents_tell(store):
    assert owners(store, 0, 0, picture=False) == [None, "U0"]
    assert take(store, make_run(serial="U2"), 0, picture=False, drift=0.01).counts


def test_a_retest_counts_and_so_does_the_run_after_a_mistyped_serial(store):
    wrong, right = (take(store, make_run(serial=serial), 0) for serial in ("U88", "U8"))
    assert (wrong.counts, right.counts) == (True, False)
    command("correct", wrong.run_id, "--void", *SIGNED)
    assert not store.get(right.run_id).counts
    command("correct", wrong.run_id, "--serial", "U8", *SIGNED)
    assert store.get(right.run_id).counts
    assert take(store, make_run(serial="u8"), 0).counts


def test_a_module_whose_run_was_voided_does_not_pass_as_the_next_unit(store):
    command("correct", take(store, make_run(serial="U1"), 0).run_id, "--void", *SIGNED)
    assert take(store, make_run(serial="U2"), 0).same_module_as == "U1"
    assert take(store, make_run(serial="U1"), 0).counts


def test_one_module_does_not_fill_a_sample_until_the_operator_signs(store):
    lot, answers = new_lot(store, size=2), ["", "another"]
    config, seen = load_station(None), []

    def unchanged(run):
        seen.append(lot_status(store, "L1")["decision"])
        ask_about_swap(store, config, lambda _: answers.pop(0), "op1", run)

    def run_unit(request):
        return take(store, lot_run(lot, request.serial), 0)

    runs = list(run_sample(store, lot, run_unit, unchanged=unchanged))
    assert [run.serial for run in runs] == [*drawn(lot), drawn(lot)[1]]
    assert (seen, lot_status(store, "L1")["decision"]) == (["undecided"] * 2, "accepted")


def test_a_failure_under_the_second_serial_holds_the_lot(store):
    lot = new_lot(store, size=2)
    first, second = drawn(lot)
    take(store, lot_run(lot, first), 0)
    failed = take(store, lot_run(lot, second, "dot_missing"), 0)
    take(store, lot_run(lot, second), 1)
    status = lot_status(store, "L1")
    assert (status["decision"], len(status["holds"])) == ("undecided", 1)
    command("correct", failed.run_id, "--serial", first, *SIGNED)
    assert lot_status(store, "L1")["failed_units"] == [first]


def test_on_the_virtual_bench_a_seed_is_a_module():
    with virtual_runner() as runner:
        runs = [runner.run(RunRequest(s, seed=n)) for s, n in (("A", 1), ("B", 1), ("C", 2))]
    assert [run.same_module_as for run in runs] == [None, "A", None]
