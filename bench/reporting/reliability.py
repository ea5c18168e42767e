"""The report of a reliability campaign."""

import math
from typing import Any

from markupsafe import Markup

from bench.records.model import Json
from bench.reporting import html, plots
from bench.reporting.quality_plots import moment

_HOUR = 3600
_MOST_CURVES = 12


def campaign_page(report_data: Json) -> str:
    return html.render(
        "campaign.html",
        simulated=report_data["simulated"],
        campaign=report_data,
        timeline=_timeline(report_data) if report_data["log"] else None,
        moment=moment,
    )


def _timeline(report_data: Json) -> Markup:
    """A panel for each thing that was recorded. Time that was not credited is shaded."""
    log, exposures = report_data["log"], report_data["exposures"]
    wanted = (
        (_temperature, any(entry["celsius"] is not None for entry in log)),
        (_humidity, not report_data["guided"] and any(each["humidity"] for each in exposures)),
        (_current, any(entry["amps"] is not None for entry in log)),
        (_credit, True),
    )
    panels = [draw for draw, has_data in wanted if has_data]
    figure, grid = plots.new_figure(
        7.0, 0.6 + 1.25 * len(panels), rows=len(panels), sharex=True, squeeze=False
    )
    for draw, axes in zip(panels, grid[:, 0], strict=True):
        draw(axes, report_data)
        for gap in report_data["excursions"]:
            span = gap["since"] / _HOUR, (gap["until"] or gap["since"]) / _HOUR
            axes.axvspan(*span, color=plots.ORANGE, alpha=0.35, linewidth=0.6)
    axes.set(xlabel="Hours from the opening", xlim=(0, None))
    figure.align_ylabels()
    return plots.svg(figure, "The chamber, the powered unit and the credited time, hour by hour")


def _series(log: list[Json], key: str) -> tuple[list[float], list[float]]:
    """Broken wherever nothing was read."""
    hours: list[float] = []
    values: list[float] = []
    for entry in log:
        if hours and entry["since"] / _HOUR > hours[-1] + 0.05:
            hours.append(entry["since"] / _HOUR)
            values.append(math.nan)
        hours.append(entry["t"] / _HOUR)
        values.append(math.nan if entry[key] is None else entry[key])
    return hours, values


def _tolerances(axes: Any, report_data: Json, key: str) -> None:
    for span in {tuple(each[key]) for each in report_data["exposures"] if each[key]}:
        axes.axhspan(*span, color=plots.GREEN, alpha=0.15, linewidth=0)


def _temperature(axes: Any, report_data: Json) -> None:
    log = report_data["log"]
    hours, lowest = _series(log, "lowest")
    highest = _series(log, "highest")[1]
    axes.fill_between(hours, lowest, highest, step="pre", color=plots.BLUE, alpha=0.3, linewidth=0)
    axes.plot(*_series(log, "celsius"), linewidth=1)
    _tolerances(axes, report_data, "celsius")
    axes.set_ylabel("Chamber (°C)")


def _humidity(axes: Any, report_data: Json) -> None:
    axes.plot(*_series(report_data["log"], "humidity"), linewidth=1)
    _tolerances(axes, report_data, "humidity")
    axes.set_ylabel("Humidity (%RH)")


def _current(axes: Any, report_data: Json) -> None:
    log = report_data["log"]
    serials = list(dict.fromkeys(entry["serial"] for entry in log if entry["amps"] is not None))
    for serial in serials:
        hours, amps = _series([entry for entry in log if entry["serial"] == serial], "amps")
        axes.plot(hours, [1e3 * each for each in amps], linewidth=1, label=f" {serial:.30}")
    highest = max(1e3 * entry["amps"] for entry in log if entry["amps"] is not None)
    axes.set(ylabel="Supply (mA)", ylim=(0, max(1.25 * highest, 0.1)))
    if len(serials) <= _MOST_CURVES:
        axes.legend(fontsize=8, frameon=False, ncols=3, loc="lower left")


def _credit(axes: Any, report_data: Json) -> None:
    hours, credited = [0.0], [0.0]
    for entry in report_data["log"]:
        hours += [entry["since"] / _HOUR, entry["t"] / _HOUR]
        credited += [credited[-1], credited[-1] + entry["exposed_s"] / _HOUR]
    axes.plot(hours, credited, linewidth=1)
    axes.axhline(report_data["required_s"] / _HOUR, color=plots.GREY, linewidth=1, linestyle="--")
    axes.set(ylabel="Credited (h)", ylim=(0, None))
