"""What to read of a folder: its videos or its images."""

import logging
import re
from contextlib import AbstractContextManager
from pathlib import Path

from ...core.errors import InputError
from .images import IMAGE_SUFFIXES, images_reel
from .reel import Reading, Reel
from .video_folder import VIDEO_SUFFIXES, videos_reel

log = logging.getLogger(__name__)
MAX_THUMBNAILS = 3  # beside a lone video and not named after it; more are a sequence, and it was made from them


def folder_reel(folder: Path, reading: Reading) -> AbstractContextManager[Reel]:
    files = [path for path in folder.iterdir() if not path.name.startswith(".") and path.is_file()]
    files.sort(key=lambda path: natural_key(path.name))
    videos = [path for path in files if path.suffix.lower() in VIDEO_SUFFIXES]
    images = [path for path in files if path.suffix.lower() in IMAGE_SUFFIXES]
    stems = tuple(path.stem for path in videos)
    strangers = [path for path in images if not path.name.startswith(stems)]
    if videos and (len(videos) > 1 or len(strangers) <= MAX_THUMBNAILS):
        reading.check_channel(folder)
        if len(images) > MAX_THUMBNAILS * len(videos) and not reading.quiet:
            log.warning("%s holds videos, so its %d images are not read.", folder, len(images))
        return videos_reel(videos, reading)
    if not images:
        raise InputError(f"The folder {folder} holds no images ({', '.join(IMAGE_SUFFIXES)}) and no videos.")
    if videos and not reading.quiet:
        log.warning("The %d images of %s are read; to read %s, name it.", len(images), folder, videos[0].name)
    return images_reel(folder, images, reading)


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts 2 before 10, whatever the letter case."""
    parts = re.split(r"([0-9]+)", name.rpartition(".")[0].casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name
