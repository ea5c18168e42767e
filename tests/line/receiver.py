"""A factory's HTTP endpoint, on loopback."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.web.hosting import PATIENCE_S


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        document = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        with self.server.changed:
            self.server.asked.append((document, self.headers))
            self.server.changed.notify_all()
        status, body = self.server.answer(document)
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


class Receiver(ThreadingHTTPServer):
    """It holds its port from the start, and refuses connections until it is `up`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler, bind_and_activate=False)
        self.server_bind()
        self.url = f"http://127.0.0.1:{self.server_port}/results?line=3"
        self.asked, self.changed = [], threading.Condition()
        self.answer = lambda document: (200, {})

    @contextmanager
    def up(self):
        self.server_activate()
        thread = threading.Thread(target=self.serve_forever, args=[0.01])
        thread.start()
        try:
            yield self
        finally:
            self.shutdown()
            thread.join()

    def handle_error(self, *_):
        """A station that gave up waiting has hung up."""

    def wait_until(self, reached):
        with self.changed:
            assert self.changed.wait_for(lambda: reached([d for d, _ in self.asked]), PATIENCE_S)

    @property
    def serials(self):
        return [document["serial"] for document, _ in self.asked]
