"""`measure`: how a check judges a value against a limit and puts it on the record."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from pydantic import JsonValue
from pydantic_core import to_jsonable_python

from bench.core.errors import BenchError
from bench.core.reading import CoarseReading, Reading
from bench.core.units import format_quantity
from bench.parts.defects import defect_class
from bench.parts.limits import Limit
from bench.records.model import AttachmentKind, Defect, Measurement, Outcome

Image = NDArray[np.uint8]
Where = Mapping[str, int | float | str]


class RecordSink(Protocol):
    """The open run, as a check sees it."""

    @property
    def defects(self) -> Sequence[Defect]: ...

    def add(self, item: Measurement | Defect) -> None: ...

    def fact(self, key: str, value: JsonValue) -> None: ...

    def attach(
        self, check: str, name: str, content: Callable[[], bytes], media: str, kind: AttachmentKind
    ) -> None: ...


class Measure:
    """With `guard_band`, a value must clear its limit by its uncertainty to pass.

    A measurement named in `waived` is recorded and not judged.
    """

    def __init__(
        self,
        record: RecordSink,
        check: str,
        *,
        guard_band: bool = False,
        waived: Mapping[str, str] | None = None,
    ) -> None:
        self._record, self._check = record, check
        self._guard_band, self._waived = guard_band, waived or {}

    def __call__(
        self,
        name: str,
        value: float | Reading,
        limit: Limit | None = None,
        *,
        unit: str | None = None,
        defect: str | None = "",
        where: Where | None = None,
        at: Mapping[str, float | str] | None = None,
        detail: str = "",
        candidates: Sequence[str] = (),
    ) -> bool:
        """Record a value, and return False if it fails. A failure does not stop the check.

        A failure adds a defect of kind `defect`, by default `name`. With `defect=None` the check
        names the defect itself. `unit` is the limit's unless given.
        """
        reading = value if isinstance(value, Reading) else Reading(value)
        number, uncertainty = float(reading.value), abs(float(reading.uncertainty))
        if not (math.isfinite(number) and math.isfinite(uncertainty)):
            raise BenchError("station", f"{name} came out as {number} ± {uncertainty}")
        outcome, marginal = self._judge(number, uncertainty, limit)
        if marginal and isinstance(value, CoarseReading):
            outcome, detail = "not_tested", "the reading is too coarse to judge this near the limit"
        if name in self._waived and outcome != "info":
            outcome, detail = "info", f"waived: {self._waived[name]}"
        measurement = Measurement(
            name=name,
            value=number,
            unit=(limit.unit if limit else "") if unit is None else unit,
            min=limit.min if limit else None,
            max=limit.max if limit else None,
            uncertainty=uncertainty if isinstance(value, Reading) else None,
            outcome=outcome,
            marginal=marginal,
            source=limit.source if limit else "",
            check=self._check,
            at=_plain(at or {}),
            detail=detail,
        )
        self._record.add(measurement)
        if outcome == "fail" and defect is not None:
            said = "; ".join(filter(None, (describe_failure(measurement), detail)))
            self.defect(defect or name, said, where, candidates=candidates)
        return outcome != "fail"

    def count(
        self, name: str, n: int, source: str, *, at: Mapping[str, float | str] | None = None
    ) -> bool:
        """Record a number of errors, which must be zero. The check names the defects itself."""
        return self(name, n, Limit(max=0, source=source), defect=None, at=at)

    def defect(
        self, kind: str, detail: str, where: Where | None = None, *, candidates: Sequence[str] = ()
    ) -> None:
        place = _plain(where or {})
        fields = {"kind": kind, "class": defect_class(kind), "where": place, "detail": detail}
        self._record.add(
            Defect.model_validate({**fields, "candidates": candidates, "check": self._check})
        )

    def not_tested(self, name: str, reason: str, *, unit: str = "") -> None:
        """Record that a measurement could not be made. Unless it is waived, the run cannot pass."""
        self._record.add(
            Measurement(
                name=name,
                value=None,
                unit=unit,
                outcome="not_tested",
                check=self._check,
                detail=reason,
            )
        )

    @property
    def defects(self) -> Sequence[Defect]:
        """Those found so far in this run, by any check."""
        return self._record.defects

    def fact(self, key: str, value: JsonValue) -> None:
        """Record a finding that is not a number, such as the ROM that was seen."""
        self._record.fact(key, _plain(value))

    def attach(
        self,
        name: str,
        content: bytes | Callable[[], bytes],
        media_type: str,
        kind: AttachmentKind = "data",
    ) -> None:
        """Keep a file with the run. A callable is run on another thread."""
        make = content if callable(content) else lambda: content
        self._record.attach(self._check, name, make, media_type, kind)

    def attach_image(
        self, name: str, image: Image | Callable[[], Image], kind: AttachmentKind = "frame"
    ) -> None:
        """Keep a BGR image as a JPEG. A callable is run on another thread."""

        def encode() -> bytes:
            import cv2

            pixels = image() if callable(image) else image
            return cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, 88])[1].tobytes()

        self.attach(name, encode, "image/jpeg", kind)

    def _judge(self, value: float, uncertainty: float, limit: Limit | None) -> tuple[Outcome, bool]:
        if limit is None or not limit.judged:
            return "info", False
        margins = [
            sign * (value - bound)
            for sign, bound in ((1, limit.min), (-1, limit.max))
            if bound is not None
        ]
        marginal = any(abs(margin) < uncertainty for margin in margins)
        passed = min(margins) >= (uncertainty if self._guard_band else 0.0)
        return "pass" if passed else "fail", marginal


def _plain(value: object) -> Any:
    """As JSON will hold it: NumPy's scalars and arrays become numbers and lists, NaN None."""

    def convert(other: object) -> object:
        if isinstance(other, np.generic | np.ndarray):
            return other.tolist()
        if isinstance(other, Mapping):
            return dict(other)
        return to_jsonable_python(other)

    return json.loads(json.dumps(value, default=convert), parse_constant=lambda _: None)


def describe_failure(failed: Measurement) -> str:
    value = failed.value or 0.0
    said = f"{failed.name} is {format_quantity(value, failed.unit)}"
    if failed.max is not None and value > failed.max:
        return f"{said}, above the maximum of {format_quantity(failed.max, failed.unit)}"
    if failed.min is not None and value < failed.min:
        return f"{said}, below the minimum of {format_quantity(failed.min, failed.unit)}"
    return f"{said}, inside the station's guard band"
