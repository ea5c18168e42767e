"""Gauge repeatability and reproducibility of a crossed study, by the AIAG's two methods."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.core.errors import UsageError
from bench.quality.statistics.subgroups import range_moments

# The interaction is pooled into repeatability when its p-value is above this.
POOL_ABOVE = 0.25
MAX_PARTS = 100
MAX_OPERATORS = 20
MAX_TRIALS = 50


@dataclass(frozen=True)
class Study:
    """`values` is indexed by part, operator and trial."""

    parts: tuple[str, ...]
    operators: tuple[str, ...]
    values: NDArray[np.float64]
    name: str = "value"
    unit: str = ""
    tolerance: float | None = None
    simulated: bool = False
    notes: tuple[str, ...] = ()


def gauge_rr(study: Study, tolerance: float | None = None) -> dict[str, Any]:
    """The headline figures are the ANOVA's. `tolerance` is the width between the limits."""
    parts, operators, trials = study.values.shape
    if not (2 <= parts <= MAX_PARTS and operators <= MAX_OPERATORS and 2 <= trials <= MAX_TRIALS):
        raise UsageError(
            f"a gauge study takes 2 to {MAX_PARTS} parts, up to {MAX_OPERATORS} operators and "
            f"2 to {MAX_TRIALS} trials, not {parts}, {operators} and {trials}"
        )
    if not np.ptp(study.values):
        raise UsageError("every reading is the same: the gauge does not resolve these parts")
    tolerance = study.tolerance if tolerance is None else tolerance
    if tolerance is not None and not 0 < tolerance < math.inf:
        raise UsageError(f"the tolerance must be above zero, not {tolerance:g}")
    anova = _anova(study.values)
    notes = list(study.notes)
    if operators == 1:
        notes.append("With one operator, the study says nothing about reproducibility.")
    if not np.ptp(study.values, axis=2).any():
        notes.append("Every repeat gave the same reading: the resolution may hide repeatability.")
    percent, ndc = anova["pct_study_grr"], anova["ndc"]
    return {
        "grr_percent": percent,
        "ndc": ndc,
        "judgement": _judge(percent, ndc),
        "tolerance": tolerance,
        "grr_percent_of_tolerance": (
            600 * math.sqrt(anova["var_grr"]) / tolerance if tolerance else None
        ),
        "measurement": study.name,
        "unit": study.unit,
        "simulated": study.simulated,
        "parts": list(study.parts),
        "operators": list(study.operators),
        "trials": trials,
        "anova": anova,
        "range": _average_and_range(study.values),
        "values": study.values.tolist(),
        "notes": notes,
    }


def _judge(percent: float, ndc: int | None) -> str:
    if percent > 30:
        return "unacceptable"
    if percent >= 10:
        return "marginal" if ndc is None or ndc >= 5 else "marginal, with fewer than 5 categories"
    return "acceptable"


def _categories(part_sd: float, gauge_sd: float) -> int | None:
    return max(1, int(1.41 * part_sd / gauge_sd)) if gauge_sd else None


def _sums_of_squares(values: NDArray[np.float64]) -> dict[str, float]:
    parts, operators, trials = values.shape
    centred = values - values.mean()
    cell = centred.mean(axis=2)
    part, operator = cell.mean(axis=1, keepdims=True), cell.mean(axis=0, keepdims=True)
    sums = {
        "part": operators * trials * (part**2).sum(),
        "operator": parts * trials * (operator**2).sum(),
        "interaction": trials * ((cell - part - operator) ** 2).sum(),
        "repeatability": ((centred - cell[..., None]) ** 2).sum(),
        "total": (centred**2).sum(),
    }
    rounding = 1e-20 * sums["total"]
    return {source: float(ss) if ss > rounding else 0.0 for source, ss in sums.items()}


def _anova(values: NDArray[np.float64]) -> dict[str, Any]:
    from scipy.special import fdtrc

    parts, operators, trials = values.shape
    ss = _sums_of_squares(values)
    df = {
        "part": parts - 1,
        "operator": operators - 1,
        "interaction": (parts - 1) * (operators - 1),
        "repeatability": parts * operators * (trials - 1),
    }
    ms = {source: ss[source] / df[source] if df[source] else 0.0 for source in df}

    def ratio(source: str, over: str) -> float | None:
        return ms[source] / ms[over] if df[source] and ms[over] else None

    f = ratio("interaction", "repeatability")
    p = None if f is None else float(fdtrc(df["interaction"], df["repeatability"], f))
    pooled = not ms["interaction"] if p is None else p > POOL_ABOVE
    error, mixed = ms["repeatability"], ms["interaction"]
    if pooled:
        both = ("interaction", "repeatability")
        error = mixed = sum(ss[source] for source in both) / sum(df[source] for source in both)
    variances = {
        "repeatability": error,
        "operator": max(0.0, (ms["operator"] - mixed) / (parts * trials)),
        "interaction": max(0.0, (mixed - error) / trials),
        "part": max(0.0, (ms["part"] - mixed) / (operators * trials)),
    }
    return {
        **{f"ss_{source}": value for source, value in ss.items()},
        **{f"df_{source}": value for source, value in df.items()},
        **{f"ms_{source}": value for source, value in ms.items()},
        "f_part_over_interaction": ratio("part", "interaction"),
        "f_operator_over_interaction": ratio("operator", "interaction"),
        "f_interaction": f,
        "p_interaction": p,
        "interaction_pooled": pooled,
        **_components(variances),
    }


def _components(variances: dict[str, float]) -> dict[str, Any]:
    shares = {
        "ev": variances["repeatability"],
        "av": variances["operator"] + variances["interaction"],
    }
    shares |= {"grr": shares["ev"] + shares["av"], "pv": variances["part"]}
    total = shares["grr"] + shares["pv"]
    return {
        **{f"var_{source}": value for source, value in variances.items()},
        "var_grr": shares["grr"],
        "var_total": total,
        **{f"sd_{name}": math.sqrt(value) for name, value in shares.items()},
        **{f"pct_contribution_{name}": 100 * value / total for name, value in shares.items()},
        **{f"pct_study_{name}": 100 * math.sqrt(value / total) for name, value in shares.items()},
        "ndc": _categories(math.sqrt(shares["pv"]), math.sqrt(shares["grr"])),
    }


def _average_and_range(values: NDArray[np.float64]) -> dict[str, Any]:
    """The factors are rounded to four places, as on the printed form that people check against."""
    parts, operators, trials = values.shape

    def from_one_range(means: NDArray[np.float64]) -> float:
        if len(means) == 1:
            return 0.0
        return float(np.ptp(means)) * round(1 / math.hypot(*range_moments(len(means))), 4)

    d2, d3 = range_moments(trials)
    r_bar = float(np.ptp(values, axis=2).mean())
    ev = r_bar * round(1 / d2, 4)
    between = from_one_range(values.mean(axis=(0, 2))) if operators > 1 else 0.0
    av = math.sqrt(max(0.0, between**2 - ev**2 / (parts * trials)))
    grr, pv = math.hypot(ev, av), from_one_range(values.mean(axis=(1, 2)))
    tv = math.hypot(grr, pv)
    return {
        "ev": ev,
        "av": av,
        "grr": grr,
        "pv": pv,
        "tv": tv,
        "pct_grr": 100 * grr / tv if tv else None,
        "ndc": _categories(pv, grr),
        "r_bar": r_bar,
        "r_ucl": r_bar * (1 + 3 * d3 / d2),
    }
