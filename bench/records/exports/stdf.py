"""STDF V4, little-endian. A run is a part, a measurement a PTR and a check an FTR."""

import math
import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from enum import IntEnum

from bench import __version__
from bench.records import wording
from bench.records.filter import RunFilter
from bench.records.model import CheckResult, Measurement, Run
from bench.records.store import Store

FAR, MIR, MRR, PCR, HBR, SBR = (0, 10), (1, 10), (1, 20), (1, 30), (1, 40), (1, 50)
PIR, PRR, PTR, FTR, DTR = (5, 10), (5, 20), (15, 10), (15, 20), (50, 30)

HARD_BINS = {"PASS": 1, "FAIL": 2, "INCOMPLETE": 3, "ERROR": 4, "ABORTED": 5, "VOID": 6}
_CLASSES = ("electrical", "contrast", "rainbow", "spot", "pixel", "bubble", "glass", "dimension")
SOFT_BINS = HARD_BINS | {name: number for number, name in enumerate(_CLASSES, 10)}
_BIN_KINDS = {"PASS": b"P"} | dict.fromkeys(("INCOMPLETE", "ERROR", "ABORTED", "VOID"), b" ")

_MIR_TEXTS = (
    "LOT_ID", "PART_TYP", "NODE_NAM", "TSTR_TYP", "JOB_NAM", "JOB_REV", "SBLOT_ID", "OPER_NAM",
    "EXEC_TYP", "EXEC_VER", "TEST_COD", "TST_TEMP", "USER_TXT", "AUX_FILE", "PKG_TYP", "FAMLY_ID",
    "DATE_COD", "FACIL_ID", "FLOOR_ID", "PROC_ID", "OPER_FRQ", "SPEC_NAM", "SPEC_VER", "FLOW_ID",
    "SETUP_ID", "DSGN_REV",
)  # fmt: skip
_HEAD, _ALL_HEADS = 1, 255
_MISSING_U2, _MISSING_U4, _MISSING_I2 = 0xFFFF, 0xFFFFFFFF, -0x8000
_LARGEST_R4 = 3.4e38
_SPELT = str.maketrans({"Ω": "ohm", "°": "deg", "µ": "u", "§": "sec.", "±": "+/-", "×": "x"})


class TestFlag(IntEnum):
    NO_RESULT, UNRELIABLE, NOT_EXECUTED, ABORTED, NOT_JUDGED, FAILED = 2, 4, 16, 32, 64, 128


class ParameterFlag(IntEnum):
    HIGH, LOW, LIMITS_INCLUSIVE = 8, 16, 64 | 128


class OptionFlag(IntEnum):
    RESERVED, NO_SPECIFICATIONS, NO_LOW_LIMIT, NO_HIGH_LIMIT = 2, 4 | 8, 64, 128


class PartFlag(IntEnum):
    SUPERSEDES, ABNORMAL_END, FAILED, NOT_JUDGED = 1, 4, 8, 16


_TEST_FLAGS = {
    "pass": 0,
    "fail": TestFlag.FAILED,
    "info": TestFlag.NOT_JUDGED,
    "waived": TestFlag.NOT_JUDGED,
    "error": TestFlag.ABORTED | TestFlag.NOT_JUDGED,
    "not_tested": TestFlag.NOT_EXECUTED | TestFlag.NOT_JUDGED,
}


def chunks(store: Store, which: RunFilter) -> Iterator[bytes]:
    yield _record(FAR, struct.pack("<BB", 2, 4)) + _mir(store, which)
    hard: Counter[str] = Counter()
    soft: Counter[str] = Counter()
    retests = finished = 0
    is_retest = store.retest_finder(which)
    for run in store.runs(which):
        retest = is_retest(run)
        yield _part(run, retest)
        hard[_hard_bin(run)] += 1
        soft[_soft_bin(run)] += 1
        retests += retest
        finished = max(finished, _seconds(run.finished_at or run.started_at))
    for kind, numbers, counts in ((HBR, HARD_BINS, hard), (SBR, SOFT_BINS, soft)):
        for name, count in counts.items():
            judged = _BIN_KINDS.get(name, b"F")
            fields = struct.pack("<BBHIc", _ALL_HEADS, 0, numbers[name], count, judged)
            yield _record(kind, fields + _text(name))
    totals = (hard.total(), retests, hard["ERROR"] + hard["ABORTED"], hard["PASS"], _MISSING_U4)
    yield _record(PCR, struct.pack("<BB5I", _ALL_HEADS, 0, *totals))
    yield _record(MRR, struct.pack("<Ic", finished, b" ") + _text("", ""))


def _record(kind: tuple[int, int], body: bytes) -> bytes:
    return struct.pack("<HBB", len(body), *kind) + body


def _text(*texts: str) -> bytes:
    """Counted strings, which STDF limits to 255 characters of ASCII."""
    spelt = (text if text.isascii() else text.translate(_SPELT) for text in texts)
    encoded = (text.encode("ascii", "backslashreplace")[:255] for text in spelt)
    return b"".join(bytes([len(text)]) + text for text in encoded)


def _r4(value: float | None) -> float:
    if value is None:
        return 0.0
    return math.copysign(math.inf, value) if abs(value) > _LARGEST_R4 else value


def _seconds(moment: datetime) -> int:
    return min(max(int(moment.timestamp()), 0), _MISSING_U4)


def _test_number(run: Run, name: str) -> int:
    """The same in every file. Parts differ in their limits, so they do not share numbers."""
    return zlib.crc32(f"{run.part}/{name}".encode()) & 0x7FFFFFFF


def _mir(store: Store, which: RunFilter) -> bytes:
    def common(field: str) -> str:
        values = list(store.counts(field, which))
        return "MIXED" if len(values) > 1 else "".join(value or "" for value in values)

    first = store.summaries(which, limit=1, newest_first=False)
    start = _seconds(first[0].started_at) if first else 0
    mode = b"D" if which.simulated else b"P"  # development, production
    mark = "SIMULATED" if which.simulated else ""
    fields = struct.pack("<IIBcccHc", start, start, 1, mode, b" ", b" ", _MISSING_U2, b" ")
    texts = {
        "LOT_ID": common("lot"),
        "PART_TYP": common("part"),
        "NODE_NAM": common("station"),
        "TSTR_TYP": f"lcdbench {mark}".strip(),
        "JOB_NAM": common("plan"),
        "JOB_REV": common("part_hash"),
        "OPER_NAM": common("operator"),
        "EXEC_TYP": "lcdbench",
        "EXEC_VER": __version__,
        "USER_TXT": mark,
        "DSGN_REV": common("rev"),
    }
    return _record(MIR, fields + _text(*(texts.get(name, "") for name in _MIR_TEXTS)))


def _hard_bin(run: Run) -> str:
    """A run of a module that had not been swapped counts no more than a void one."""
    return run.verdict.value if run.counts else "VOID"


def _soft_bin(run: Run) -> str:
    classes = (defect.defect_class for defect in run.defects if defect.defect_class in _CLASSES)
    return next(classes, "FAIL") if _hard_bin(run) == "FAIL" else _hard_bin(run)


def _part(run: Run, retest: bool) -> bytes:
    site = min(run.nest, 255)
    flags = 0 if _hard_bin(run) == "PASS" else PartFlag.FAILED
    if _hard_bin(run) not in ("PASS", "FAIL"):  # FAILED stays, for a reader of no other bit
        flags |= PartFlag.NOT_JUDGED | PartFlag.ABNORMAL_END * wording.says_nothing(run)
    elif retest:
        flags |= PartFlag.SUPERSEDES
    tests = [_ptr(run, site, m) for m in run.measurements] + [
        _ftr(run, site, check) for check in run.checks
    ]
    bins = (HARD_BINS[_hard_bin(run)], SOFT_BINS[_soft_bin(run)])
    milliseconds = min(round((run.duration_s or 0) * 1000), _MISSING_U4)
    count = min(len(tests), _MISSING_U2)
    result = struct.pack(
        "<BBBHHHhhI", _HEAD, site, flags, count, *bins, _MISSING_I2, _MISSING_I2, milliseconds
    )
    note = f"{'SIMULATED ' * run.simulated}{wording.outcome(run)} {run.part} {run.run_id}"
    return b"".join(
        (
            _record(PIR, bytes([_HEAD, site])),
            *tests,
            *(_record(DTR, _text(wording.defect(defect))) for defect in run.defects),
            *(_record(DTR, _text(remark)) for remark in wording.remarks(run)),
            _record(PRR, result + _text(run.serial, note, "")),
        )
    )


def _test_flags(run: Run, outcome: str) -> int:
    if outcome == "fail" and wording.says_nothing(run):
        return TestFlag.UNRELIABLE | TestFlag.NOT_JUDGED
    return _TEST_FLAGS[outcome]


def _ptr(run: Run, site: int, measurement: Measurement) -> bytes:
    value, low, high = measurement.value, measurement.min, measurement.max
    name = wording.label(measurement)
    flags = _test_flags(run, measurement.outcome) | TestFlag.NO_RESULT * (value is None)
    parameter = int(ParameterFlag.LIMITS_INCLUSIVE)
    if value is not None:
        parameter += ParameterFlag.HIGH * (high is not None and value > high)
        parameter += ParameterFlag.LOW * (low is not None and value < low)
    options = OptionFlag.RESERVED + OptionFlag.NO_SPECIFICATIONS
    options += OptionFlag.NO_LOW_LIMIT * (low is None) + OptionFlag.NO_HIGH_LIMIT * (high is None)
    return _record(
        PTR,
        struct.pack("<IBBBBf", _test_number(run, name), _HEAD, site, flags, parameter, _r4(value))
        + _text(name, "")
        + struct.pack("<Bbbbff", options, 0, 0, 0, _r4(low), _r4(high))
        + _text(measurement.unit, *["%.6g"] * 3)
        + struct.pack("<ff", 0.0, 0.0),
    )


def _ftr(run: Run, site: int, check: CheckResult) -> bytes:
    number, flags = _test_number(run, f"check/{check.name}"), _test_flags(run, check.outcome)
    no_vector_data = b"\xff" + bytes(struct.calcsize("<4I2ih3H"))
    result = "; ".join(wording.findings(run, check))
    return _record(
        FTR,
        struct.pack("<IBBB", number, _HEAD, site, flags)
        + no_vector_data
        + _text("", "", "", check.name, "", check.title, result)
        + struct.pack("<BH", 255, 0),
    )
