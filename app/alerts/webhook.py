"""Posting alerts as JSON."""

import base64
import http.client
import json
import urllib.error
import urllib.request
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from .courier import Undelivered

_WORTH_RETRYING = (408, 429)  # and every 5xx


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """urllib would follow with a GET, which loses the alert and looks like success."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class Webhook:
    def __init__(self, url: str, timeout_s: float) -> None:
        parts = urlsplit(url)
        # Services put their secret in the path, so only the host is ever shown.
        self.name = f"the webhook at {parts.hostname}"
        path, query = (quote(part, safe="%/:=&?+,;@!$'()*[]") for part in (parts.path, parts.query))
        self._url = parts._replace(netloc=parts.netloc.rpartition("@")[2], path=path, query=query).geturl()
        self._headers = {"Content-Type": "application/json", "User-Agent": "foveate"}
        if parts.username is not None:
            login = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
            self._headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
        self._timeout_s = timeout_s
        self._opener = urllib.request.build_opener(_NoRedirects)

    def deliver(self, notice: dict[str, Any]) -> None:
        request = urllib.request.Request(self._url, json.dumps(notice).encode(), self._headers)
        try:
            self._opener.open(request, timeout=self._timeout_s).close()
        except urllib.error.HTTPError as error:
            error.close()
            final = error.code < 500 and error.code not in _WORTH_RETRYING
            raise Undelivered(f"it answered with status {error.code}", final=final) from None
        except OSError as error:
            cause = error.reason if isinstance(error, urllib.error.URLError) else error
            if isinstance(cause, TimeoutError):
                raise Undelivered(f"no answer came within {self._timeout_s:g} s") from None
            raise Undelivered(getattr(cause, "strerror", None) or str(cause)) from None
        except http.client.HTTPException:
            raise Undelivered("its answer was not HTTP") from None
