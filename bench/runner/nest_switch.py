"""Reading the fixture's nest switch between runs."""

import logging

from bench.core.errors import BenchError
from bench.parts.model import Part
from bench.runner.runner import Runner

_log = logging.getLogger(__name__)


def sense_module(runner: Runner, part: Part) -> None:
    """Tell the line whether a module is seated. Call it several times a second while idle."""
    seated = None
    try:
        seated = runner.station.rig(part).seated() if runner.station else None
    except BenchError as error:
        _log.info("the nest switch cannot be read: %s", error)
        runner.session.disconnect()  # the next run opens the devices, and says what is wrong
    runner.line.nest.sense(seated)
