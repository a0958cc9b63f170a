"""A server on loopback that stands in for the data services."""

import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit


@contextmanager
def serving(answer, monkeypatch, *services):
    """`answer` takes a path and a query, and gives a status and a text. Those in `.faults` are given first."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            httpd.seen.append(url.path)
            status, text = (
                httpd.faults.pop(0)
                if httpd.faults
                else answer(url.path, dict(parse_qsl(url.query)))
            )
            if status == "hang":
                return time.sleep(1)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(text.encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.seen, httpd.faults = [], []
        threading.Thread(target=httpd.serve_forever, args=(0.02,), daemon=True).start()
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        for name in services:
            monkeypatch.setenv(
                f"NM100_{name.upper()}_URL", f"http://127.0.0.1:{httpd.server_port}/{name}"
            )
        try:
            yield httpd
        finally:
            httpd.shutdown()
