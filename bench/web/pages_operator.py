"""The operator's page."""

from fastapi import APIRouter, Request, Response

from bench.web.dependencies import TheQueue
from bench.web.language import texts
from bench.web.rendering import page

router = APIRouter()
# The faults that the acceptance plan does not look for.
LEFT_TO_INCOMING = frozenset(
    {
        "oscillator",
        "slow_bus",
        "wrong_rom",
        "rom_glyph",
        "slow_response",
        "vlcd_window",
        "glass_crack",
        "dimension",
    }
)


@router.get("/")
def operator(request: Request, queue: TheQueue) -> Response:
    return page(
        request,
        "operator.html",
        faults=_fault_groups() if queue.config.simulated else {},
        left_to_incoming=LEFT_TO_INCOMING,
        line=queue.config.line,
        reasons=texts("en")["reason"],
    )


def _fault_groups() -> dict[str, list[str]]:
    from bench.station.virtual import FAULTS

    groups: dict[str, list[str]] = {}
    for fault in FAULTS.values():
        groups.setdefault(fault.group, []).append(fault.name)
    return groups
