"""A gateway on loopback in front of an MLflow server: it limits requests, or turns them away."""

import http.client
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Gateway(ThreadingHTTPServer):
    def __init__(self, upstream, limit=None, seconds=60.0):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream, self.limit, self.seconds = upstream, limit, seconds
        self.uri = f"http://127.0.0.1:{self.server_address[1]}"
        self.answer = None  # a status and a body to give in place of MLflow's
        self.passed, self.refused = [], 0
        self._lock = threading.Lock()

    def admits(self, path):
        with self._lock:
            now = time.monotonic()
            recent = [at for at, _ in self.passed[-(self.limit or 1) :] if at > now - self.seconds]
            if self.limit and len(recent) >= self.limit:
                self.refused += 1
                return False
            self.passed.append((now, path))
            return True


class _Handler(BaseHTTPRequestHandler):
    def handle_request(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if self.server.answer:
            status, content = self.server.answer
        elif not self.server.admits(self.path):
            status, content = 429, b"Too Many Requests"
        else:
            upstream = http.client.HTTPConnection(self.server.upstream)
            upstream.request(self.command, self.path, body, dict(self.headers))
            response = upstream.getresponse()
            status, content = response.status, response.read()
            upstream.close()
        self.send_response(status)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = handle_request

    def log_message(self, *_):
        pass


@contextmanager
def gateway(upstream=None, **limits):
    with Gateway(upstream, **limits) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
