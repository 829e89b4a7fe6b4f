"""DETR's weights, from Hugging Face or from its cache. Nothing else in recognition uses the network."""

import errno
import hashlib
import io
import logging
import os
import re
from pathlib import Path
from typing import Any

from ...core.errors import FoveateError
from .progress import OnProgress, Progress

MODEL = "facebook/detr-resnet-50"
WEIGHTS = "model.safetensors"
KNOWN_SHA256 = "830f5e2eeaada8c8c8281779dcc8ab12833972eb8514ed0a35be6c1d4420ad81"


class DownloadError(FoveateError):
    """The model could not be fetched; a later try may succeed."""


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fetch_weights(on_progress: OnProgress) -> Path:
    """Makes no request if the cache holds the weights whole, and downloads them again if it holds them damaged."""
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    import huggingface_hub as hub

    logging.getLogger("huggingface_hub").setLevel(logging.ERROR)  # a failure gets one sentence of ours instead
    cached = hub.try_to_load_from_cache(MODEL, WEIGHTS)
    if isinstance(cached, str) and sha256(Path(cached)) == KNOWN_SHA256:
        return Path(cached)
    try:
        # Asked first because it fails at once without a network, where the download would try for half a minute.
        listed = hub.get_hf_file_metadata(hub.hf_hub_url(MODEL, WEIGHTS), token=False)
    except Exception as error:  # the client's errors share no base, and change with its HTTP library
        raise DownloadError(
            f"The recognition model ({MODEL}) has to be downloaded, and Hugging Face cannot be reached; "
            "check the network, or set recognise.model to a folder that holds it."
        ) from error
    size = max(listed.size or 0, 1)
    text = f"Downloading the recognition model ({MODEL}, {size / 1e6:.0f} MB); this happens once."
    on_progress(Progress(text, 0, size))
    for afresh in (False, True):  # the client trusts whatever its cache holds
        path = _download(afresh, _reporter(on_progress, text, size))
        if not re.fullmatch("[0-9a-f]{64}", listed.etag or "") or sha256(path) == listed.etag:
            on_progress(Progress(text, size, size))
            return path
    raise DownloadError("The recognition model arrived damaged; try again.")


def _download(afresh: bool, reporter: Any) -> Path:
    import huggingface_hub as hub

    try:
        return Path(hub.hf_hub_download(MODEL, WEIGHTS, token=False, force_download=afresh, tqdm_class=reporter))
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EACCES, errno.EROFS, errno.ENOTDIR):
            folder = hub.constants.HF_HUB_CACHE
            raise DownloadError(f"The recognition model cannot be saved in {folder}: {error.strerror}.") from error
        raise DownloadError("The download of the recognition model was cut short; try again.") from error


def _reporter(on_progress: OnProgress, text: str, size: int) -> Any:
    """The client reports to a progress bar's class, of which it may make several for one file."""
    from huggingface_hub.utils.tqdm import tqdm

    furthest = 0

    class Reporter(tqdm):
        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(*arguments, **options | {"file": io.StringIO(), "disable": True})  # type: ignore[no-untyped-call]
            self._done = options.get("initial", 0)

        def update(self, n: float | None = 1) -> None:
            nonlocal furthest
            self._done += int(n or 0)
            furthest = min(max(furthest, self._done), size - 1)
            on_progress(Progress(text, furthest, size))

    return Reporter
