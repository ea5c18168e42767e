"""All the hooks of a station."""

import logging
import time
from dataclasses import replace

from bench.line.hooks.calls import HookDown, HookRefusal, call
from bench.line.hooks.delivery import Backlog, Delivery
from bench.line.job import Refused
from bench.records.request import RunRequest
from bench.records.store import Store
from bench.station.config import StationConfig

UNANSWERED = "hooks_down"  # the key in a run's context that names those it was tested without
FLUSH_S = 3.0
_log = logging.getLogger(__name__)


class Hooks:
    def __init__(self, store: Store, config: StationConfig) -> None:
        self._config, hooks = config, config.line.hooks
        self._before = [hook for hook in hooks if hook.when == "before"]
        self.deliveries = [Delivery(store, config, hook) for hook in hooks if hook.when == "after"]

    @property
    def backlogs(self) -> list[Backlog]:
        return [delivery.backlog for delivery in self.deliveries]

    def start(self) -> None:
        for delivery in self.deliveries:
            delivery.count()  # a new hook's starting point must precede the first run
        for delivery in self.deliveries:
            delivery.start()

    def stop(self) -> None:
        deadline = time.monotonic() + FLUSH_S
        for delivery in self.deliveries:
            delivery.stop(deadline)

    def ask(self, request: RunRequest, part: str) -> RunRequest:
        """The request, if no hook refuses it. Else Refused."""
        config, down = self._config, []
        asked = ("serial", "plan", "lot", "rev", "operator", "purpose", "retest_reason", "context")
        document = {name: getattr(request, name) for name in asked} | {
            "part": part,
            "station": config.name,
            "nest": config.nest,
            "simulated": config.simulated,
        }
        for hook in self._before:
            try:
                call(hook, document, config.folder)
            except HookRefusal as reason:
                message = f"the hook {hook.name} refused {request.serial}: {reason}"
                raise Refused("hook", message, reason=str(reason)) from None
            except HookDown as cause:
                message = f"the hook {hook.name} is down: {cause}"
                if hook.if_down == "refuse":
                    raise Refused("hook_down", message) from None
                _log.warning("lcdbench: %s", message)
                down.append(hook.name)
        noted = {UNANSWERED: ", ".join(down)} if down else {}
        return replace(request, context=request.context | noted)

    def wake(self) -> None:
        """A verdict has been saved. This returns at once."""
        for delivery in self.deliveries:
            delivery.wake()
