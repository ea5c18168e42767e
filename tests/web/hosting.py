"""A station that is served on loopback, for tests."""

import threading
from contextlib import contextmanager
from dataclasses import dataclass

import httpx

from bench.line.job import Job
from bench.runner.plans import built_in_plans
from bench.runner.runner import Runner
from bench.web.app import create_app
from bench.web.guard import Access
from bench.web.opening import open_queue
from bench.web.run_queue import RunQueue
from bench.web.server import address_of, listen, serving

PATIENCE_S = 120


def all_but(*kept):
    """Waivers that leave a quick plan."""
    every = built_in_plans()["characterization"]
    return {name: "not the subject" for name in every if name not in ("power_up", *kept)}


@dataclass
class Hosted:
    url: str
    queue: RunQueue
    runner: Runner
    api: httpx.Client

    def start(self, serial, wait=PATIENCE_S, key=None, **order):
        headers = {"Idempotency-Key": key} if key else {}
        body = {"serial": serial, **order}
        return self.api.post("runs", params={"wait": wait}, json=body, headers=headers)

    def state(self):
        return self.api.get("station").json()

    def state_when(self, reached):
        state = self.state()
        while not reached(state):
            asked = {"after": state["version"], "wait": PATIENCE_S}
            state = self.api.get("station", params=asked).json()
            assert state["version"] != asked["after"], state
        return state

    def reset(self):
        self.api.post("station/abort")
        self.state_when(lambda state: not state["busy"])
        self.api.post("station/acknowledge")
        self.queue.display.clear()
        blank = dict.fromkeys(("lot", "rev", "operator", "gate"))
        self.api.patch("station/job", json=blank | {"plan": "acceptance"}).raise_for_status()


@contextmanager
def hosted(config, reports, token=None, tests=(), read_token=None, resume=False):
    runner = Runner(config, reports, tests=tests)
    with (
        listen("127.0.0.1", 0) as listener,
        open_queue(runner, Job(), resume=resume) as queue,
        serving(create_app(queue, Access(token, read_token=read_token)), listener),
    ):
        worker, url = threading.Thread(target=queue.work), address_of(listener)
        worker.start()
        try:
            with client(f"{url}/api/v1/") as api:
                yield Hosted(url, queue, runner, api)
        finally:
            queue.close()
            worker.join()


def client(url):
    return httpx.Client(base_url=url, timeout=PATIENCE_S + 10, trust_env=False)
