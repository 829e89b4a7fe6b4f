"""A stand-in for Hugging Face on loopback, which serves one file."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

PATH = "/facebook/detr-resnet-50/resolve/main/model.safetensors"


class Hub(ThreadingHTTPServer):
    """`fault` is None, "cut" (downloads stop half way and cannot be resumed), "garbled" or "down"."""

    def __init__(self, content):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.content = content
        self.sha256 = hashlib.sha256(content).hexdigest()
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.fault = None
        self.requests = []
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        hub = self.server
        hub.requests.append((self.command, self.path, self.headers.get("Authorization")))
        if self.path != PATH or hub.fault == "down" or (hub.fault == "cut" and "Range" in self.headers):
            self.send_error(404 if self.path != PATH else 503)
            return False
        self.send_response(200)
        self.send_header("X-Repo-Commit", "0123456789" * 4)
        self.send_header("ETag", f'"{hub.sha256}"')
        self.send_header("Content-Length", str(len(hub.content)))
        self.end_headers()
        return True

    def do_GET(self):
        content = self.server.content
        if self.do_HEAD():
            faulty = {"cut": content[: len(content) // 2], "garbled": content[::-1]}
            self.wfile.write(faulty.get(self.server.fault, content))

    def log_message(self, *_):
        """Keeps the tests' output clean."""
