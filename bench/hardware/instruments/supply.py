"""A bench supply, driven from its profile."""

import logging
from collections.abc import Callable

from bench.core.errors import UsageError
from bench.hardware.fixture.safety import attempt_all
from bench.hardware.instruments.instrument import ScpiInstrument
from bench.hardware.instruments.output import ScpiChannel
from bench.hardware.instruments.profile import SupplyProfile
from bench.hardware.instruments.session import Session

_log = logging.getLogger(__name__)

NOT_ANSWERING = (
    "The supply is not answering, and its outputs may be on: switch it off by hand before you "
    "touch the nest."
)


class ScpiSupply(ScpiInstrument[SupplyProfile]):
    """Connecting changes no output, and switching off works in any tracking mode."""

    kind = "supply"

    def __init__(self, session: Session) -> None:
        self._proven_independent = self._warned = False
        self.warn: Callable[[str], None] = lambda _: None
        super().__init__(session, SupplyProfile)
        self._channels = {
            number: ScpiChannel(self, number, limits, self._require_independent)
            for number, limits in enumerate(self.profile.channels, 1)
        }
        session.on_silence = self._warn_if_live

    def channel(self, number: int) -> ScpiChannel:
        if number not in self._channels:
            usable = ", ".join(map(str, self._channels))
            raise UsageError(
                f"the {self.identity.model} has no channel {number} that can be programmed: "
                f"choose from {usable}"
            )
        return self._channels[number]

    def switch_off_touched(self) -> None:
        attempt_all([each.switch_off for each in self._channels.values() if each.touched])

    def verify(self) -> None:
        self.verify_settings()
        proven, self._proven_independent = self._proven_independent, False
        if not proven:
            self.require(self.profile.requires)
        for channel in self._channels.values():
            channel.require_still_on()
        self.confirm("during the run")

    def _greet(self) -> None:
        self._proven_independent = False
        super()._greet()
        self._warned = False

    def _warn_if_live(self) -> None:
        """Once for each loss of the supply, without waiting for the retries to end."""
        if not self._warned and any(channel.touched for channel in self._channels.values()):
            self._warned = True
            _log.warning(NOT_ANSWERING)
            self.warn(NOT_ANSWERING)

    def _require_independent(self) -> None:
        """Before the first output goes on. In a tracking mode one rail would follow another."""
        if not any(channel.meant_on for channel in self._channels.values()):
            self._proven_independent = False
            self.require(self.profile.requires)
            self._proven_independent = True
