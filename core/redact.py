"""Keeping stream passwords out of logs, titles and recordings."""

import re

# Up to the last @, because people paste passwords that hold @ or / without escaping them.
_CREDENTIALS = re.compile(r"(\b[a-z][a-z0-9+.-]*:/{1,2})\S*@", re.IGNORECASE)
_QUERY_SECRET = re.compile(
    r"((?:pass(?:word|wd)?|pwd|pas|token|key|secret|auth|sig(?:nature)?)=)[^&;\s]+", re.IGNORECASE
)


def redact(text: str) -> str:
    """`text` with the user name, password and secret parameters of any URL in it replaced by ***."""
    text = _CREDENTIALS.sub(r"\1***@", text)
    return _QUERY_SECRET.sub(r"\1***", text) if ":/" in text else text
