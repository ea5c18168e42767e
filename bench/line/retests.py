"""Whether a serial has been judged, so that testing it again needs a reason."""

from dataclasses import replace

from bench.line.job import Refused
from bench.quality.selection import stands_in_for
from bench.records.filter import RunFilter
from bench.records.model import Verdict
from bench.records.request import RunRequest
from bench.records.store import Store


def judged(request: RunRequest, part: str, simulated: bool) -> RunFilter:
    """The unit's runs that gave a verdict on it, on any station."""
    return RunFilter(
        serial=request.serial,
        part=part,
        simulated=simulated,
        purpose="production",
        repeated=False,
        verdict=(Verdict.PASS, Verdict.FAIL),
    )


def require_reason(store: Store, request: RunRequest, earlier: RunFilter) -> RunRequest:
    """A first test carries no reason. A PASS of a lesser plan does not make this a retest."""
    for run in store.summaries(earlier):
        same_test = run.plan == request.plan or stands_in_for(run.plan, request.plan)
        if run.verdict is Verdict.FAIL or same_test:
            if request.retest_reason:
                return request
            when = f"{run.started_at.astimezone():%Y-%m-%d %H:%M}"
            message = f"{run.serial} was judged {run.verdict} on {when}, so a retest needs a reason"
            raise Refused("needs_reason", message, verdict=run.verdict.value, when=when)
    return replace(request, retest_reason=None)


def called_for(store: Store, request: RunRequest, earlier: RunFilter, why: str) -> RunRequest:
    """A lot or a route wants this test, which is reason enough if it is a retest."""
    reason = (request.retest_reason or why) if store.count(earlier) else None
    return replace(request, retest_reason=reason)
