"""Opening a URL with FFmpeg: safely, with time-outs, and with errors that name the cause but no password."""

import atexit
import math
import os
import socket
import ssl
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import count
from urllib.parse import urlsplit

import av
import av.container.core
import certifi
from av.container import InputContainer

from ...core.errors import InputError
from ...core.redact import redact
from .bitstream import bare_kind
from .ffmpeg import open_container
from .reader import Hopeless, Patience, ReaderThread, told_to_stop

SCHEMES = ("rtsp", "rtsps", "http", "https", "rtmp", "rtmps", "tcp", "udp")
_TLS_PORTS = {"https": 443, "rtsps": 322, "rtmps": 443}
_PROTOCOLS = ",".join((*SCHEMES, "rtp", "srtp", "tls", "crypto", "httpproxy"))  # no file: a server must not name ours
STREAM_OPTIONS = {
    "rtsp_flags": "prefer_tcp",  # lost UDP packets smear the picture, which looks like motion
    "allowed_media_types": "video",
    # The first frame tells all that is needed; FFmpeg would study up to five seconds of the stream first.
    "analyzeduration": "500000",
    "fpsprobesize": "0",
}
SNIFF_S, SNIFF_BYTES = 2.0, 1 << 20  # allowed for a second look at what FFmpeg did not recognise
EXIT_WAIT_S = 30.0  # for a reader that cannot be interrupted, as while it looks up a host's name


class Address:
    """A URL as typed, and how to connect to it. `name` is safe to show."""

    def __init__(self, url: str, patience: Patience, *, insecure: bool) -> None:
        scheme, _, rest = url.partition("://")
        self.scheme = scheme.lower()
        self._url = f"{self.scheme}://{''.join('%20' if letter.isspace() else letter for letter in rest.strip())}"
        self.name, self.patience, self._insecure = redact(self._url), patience, insecure
        self._bare_kind: str | None = None
        if self.scheme not in SCHEMES:
            raise InputError(f"Cannot open {self.name}: a URL must start with one of {', '.join(SCHEMES)}.")

    def open_video(self) -> InputContainer:
        """FFmpeg recognises bare video only by a key frame, or by a great many JPEGs, so it may need telling."""
        try:
            return self.open(self._bare_kind)
        except (TimeoutError, av.InvalidDataError):
            if self._bare_kind or self.scheme.startswith("rt") or told_to_stop():
                raise
            start, deadline = b"", time.monotonic() + self.patience.read_s
            with suppress(av.FFmpegError), closing(self.download(open_s=SNIFF_S)) as parts:
                for part in parts:
                    start += part
                    self._bare_kind = bare_kind(start)
                    if self._bare_kind or len(start) > SNIFF_BYTES or time.monotonic() > deadline:
                        break
            if not self._bare_kind:
                raise
        return self.open(self._bare_kind)

    def open(self, kind: str | None = None, *, open_s: float = math.inf) -> InputContainer:
        """Call it within `explaining`, on a reader's thread. `kind` is FFmpeg's name for the format, if known."""
        patience, thread = self.patience, threading.current_thread()
        if isinstance(thread, ReaderThread):
            thread.in_ffmpeg = True
        # Whatever the scheme, since plain HTTP can redirect.
        trust = {"tls_verify": "0"} if self._insecure else {"tls_verify": "1", "ca_file": _authorities()}
        open_s = min(open_s, patience.open_s)
        timeout, started = (open_s, patience.read_s), time.monotonic()
        try:
            return open_container(self._url, _PROTOCOLS, STREAM_OPTIONS | trust, timeout=timeout, kind=kind)
        except av.FFmpegError as error:
            if time.monotonic() - started >= open_s:  # the RTSP reader reports a time-out as invalid data
                raise TimeoutError from None
            if not isinstance(error, av.error.HTTPError | ConnectionRefusedError) and not told_to_stop():
                self._check_certificate()
            raise

    def download(self, *, open_s: float = math.inf) -> Generator[bytes, None, None]:
        with self.open("data", open_s=open_s) as container:
            yield from (bytes(packet) for packet in container.demux() if packet.size)

    def _check_certificate(self) -> None:
        """FFmpeg reports a refused certificate as a broken connection, so Python's TLS is asked for the cause."""
        if self._insecure or self.scheme not in _TLS_PORTS:
            return
        context = ssl.create_default_context(cafile=_authorities())
        with suppress(OSError, ValueError):
            parts = urlsplit(self._url)
            place = (parts.hostname or "", parts.port or _TLS_PORTS[self.scheme])
            with socket.create_connection(place, self.patience.read_s) as plain:
                try:
                    context.wrap_socket(plain, server_hostname=place[0]).close()
                except ssl.SSLCertVerificationError as error:
                    cause = error.verify_message.rstrip(".")
                else:
                    return
            raise _Untrusted(cause)


class _Untrusted(Exception):
    """Its argument is the reason."""


def _authorities() -> str:
    """FFmpeg's wheels do not know where this system keeps its certificates. This obeys SSL_CERT_FILE."""
    return ssl.get_default_verify_paths().cafile or os.fspath(certifi.where())


@contextmanager
def explaining(name: str) -> Iterator[None]:
    """PyAV's errors quote the URL, password and all, so none may escape, not even as a cause."""
    kind = InputError
    try:
        yield
        return
    except _Untrusted as error:
        cause = f"its certificate is not trusted ({error}); --insecure accepts a camera's self-signed one"
        kind = Hopeless
    except (av.ExitError, TimeoutError):
        cause = "it timed out"
    except (av.HTTPUnauthorizedError, av.HTTPForbiddenError):
        cause = "the server refused access; check the user name and password"
        kind = Hopeless  # and cameras lock out those who keep trying
    except av.InvalidDataError:
        cause = "it does not send video"
    except av.EOFError:
        cause = "it closed the connection"
    except (av.FFmpegError, OSError) as error:
        cause = str(error.strerror)
        cause = "the host cannot be found or the connection broke" if cause == "Input/output error" else cause
    raise kind(f"Cannot read {name}: {cause[:1].lower()}{cause[1:]}.") from None


class _HastyClock:
    """PyAV has no way to cancel a read, but asks this clock ten times a second whether one has timed out."""

    _leaps = count(1)

    def monotonic(self) -> float:
        return time.monotonic() + (1e6 * next(self._leaps) if told_to_stop() else 0)

    def __getattr__(self, name: str) -> object:
        return getattr(time, name)


if getattr(av.container.core, "time", None) is time:  # otherwise a stalled reader sits out its time-out
    av.container.core.time = _HastyClock()  # type: ignore[attr-defined]


@atexit.register
def _end_readers() -> None:
    """While it waits, FFmpeg calls back into Python, which crashes the process once Python has shut down."""
    readers = [each for each in threading.enumerate() if isinstance(each, ReaderThread) and each.in_ffmpeg]
    for reader in readers:
        reader.stopping = True
    for reader in readers:
        reader.join(EXIT_WAIT_S)
