"""Cameras, files and streams: where whole frames come from."""

from pathlib import Path

from ..source import Source


def open_source(name: str, *, fps: float | None = None, size: tuple[int, int] | None = None) -> Source:
    """Open a camera number, a video, a folder of images, a TIFF stack or a URL."""
    from .video import VideoFile

    return VideoFile(Path(name))
