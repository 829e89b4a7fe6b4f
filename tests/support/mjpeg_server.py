"""An HTTP MJPEG camera on loopback: python mjpeg_server.py FOLDER PORT FPS [USER:PASSWORD].

/live loops the folder's files by the wall clock, and /bare does so without lengths. Any other path is a file of
the folder, served without ranges, but /snapshot is whichever /live would show. /raw sends the files end to end, from
the second on. The port is printed once it listens. With a server.pem beside the folder, it speaks HTTPS.
"""

import base64
import itertools
import ssl
import sys
import time
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path


class Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        with suppress(ConnectionError):
            if login and self.headers["Authorization"] != f"Basic {base64.b64encode(login[0].encode()).decode()}":
                self.send_response(401)
                self.send_header("WWW-Authenticate", 'Basic realm="camera"')
                self.end_headers()
            elif self.path in ("/live", "/bare"):
                self.stream()
            elif self.path == "/snapshot":
                paths = sorted(Path(folder).iterdir())
                self.path = f"/{paths[int(time.time() * float(fps)) % len(paths)].name}"
                super().do_GET()
            elif self.path == "/raw":
                self.send_response(200)
                self.end_headers()
                for path in itertools.islice(itertools.cycle(sorted(Path(folder).iterdir())), 1, None):
                    self.wfile.write(path.read_bytes())
                    time.sleep(1 / float(fps))
            else:
                super().do_GET()

    def stream(self):
        paths = sorted(Path(folder).iterdir())
        self.send_response(200)
        self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        self.end_headers()
        period = 1 / float(fps)
        while True:
            time.sleep(period - time.time() % period)
            jpeg = paths[int(time.time() / period) % len(paths)].read_bytes()
            length = b"Content-Length: %d\r\n" % len(jpeg) if self.path == "/live" else b""
            self.wfile.write(b"--frame\r\nContent-Type: image/jpeg\r\n" + length + b"\r\n" + jpeg + b"\r\n")

    def log_message(self, *_):
        pass


if __name__ == "__main__":
    folder, port, fps, *login = sys.argv[1:]
    server = ThreadingHTTPServer(("127.0.0.1", int(port)), partial(Handler, directory=folder))
    if (certificate := Path(folder).with_name("server.pem")).exists():
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(certificate)
        server.socket = context.wrap_socket(server.socket, server_side=True)
    print(server.server_port, flush=True)
    server.serve_forever()
