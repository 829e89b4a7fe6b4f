"""Small awkward clips of one test card, whose every frame shows its own number and which way is up."""

from fractions import Fraction

import av
import cv2
import numpy as np

from foveate.core.errors import EndOfSource, NoFrameYet

SIZE = (96, 64)
COUNT = 12
BACKGROUND, CORNER = 60, 220
_NUMBER_BITS = 8


def card(number, size=SIZE):
    """Grey (height, width) uint8: the top left quarter is bright, and the bottom quarter spells `number` in binary."""
    width, height = size
    image = np.full((height, width), BACKGROUND, np.uint8)
    image[: height // 2, : width // 2] = CORNER
    bits = (number >> (np.arange(width) * _NUMBER_BITS // width)) & 1
    image[3 * height // 4 :] = np.where(bits, CORNER, BACKGROUND)
    return image


def read_card(frame):
    """The number on a Frame, once its orientation and levels are found right."""
    grey = frame.rgb()[..., 1].astype(int)
    height, width = grey.shape
    assert abs(grey[height // 4, width // 4] - CORNER) <= 5
    assert abs(grey[height // 4, 3 * width // 4] - BACKGROUND) <= 5
    cells = grey[7 * height // 8, (2 * np.arange(_NUMBER_BITS) + 1) * width // (2 * _NUMBER_BITS)]
    return sum(1 << place for place, level in enumerate(cells) if level > 128)


def cards(count=COUNT, size=SIZE, first=0):
    return [card(number, size) for number in range(first, first + count)]


def write_video(
    path,
    images=None,
    *,
    codec="libx264",
    pixels="yuv420p",
    fps=10,
    stamps_ms=None,
    full_range=False,
    prepare=None,
    keep=lambda index: True,
    container=None,
    muxing=None,
    **options,
):
    """Encode grey or RGB `images`. `prepare` may change the stream; packets that `keep` refuses are left out."""
    images = cards() if images is None else images
    if codec == "libx264":
        options = {"preset": "veryfast", "crf": "12", **options}
    with av.open(f"file:{path}", "w", container, muxing) as output:
        stream = output.add_stream(codec, fps, options=options)
        stream.height, stream.width = images[0].shape[:2]
        stream.pix_fmt = pixels
        stream.codec_context.thread_count = 1
        if stamps_ms:
            stream.codec_context.time_base = Fraction(1, 1000)
        if full_range:
            stream.codec_context.color_range = 2
        if prepare:
            prepare(stream)
        packets = []
        for index, image in enumerate(images):
            frame = _picture(image, pixels, full_range or pixels.startswith("yuvj"))
            frame.pts = stamps_ms[index] if stamps_ms else index
            frame.time_base = Fraction(1, 1000 if stamps_ms else fps)
            packets += stream.encode(frame)
        output.mux([packet for index, packet in enumerate(packets + stream.encode()) if keep(index)])
    return path


def _picture(image, pixels, full_range):
    if image.dtype == np.uint16:
        return av.VideoFrame.from_ndarray(image, "gray16le" if image.ndim == 2 else "rgb48le")
    if pixels == "pal8":
        palette = np.repeat(np.arange(256, dtype=np.uint8)[::-1, None], 4, 1)
        palette[:, 0] = 255
        return av.VideoFrame.from_ndarray((255 - image, palette), "pal8")
    if pixels == "gray":
        return av.VideoFrame.from_ndarray(image, "gray")
    frame = av.VideoFrame.from_ndarray(np.dstack([image] * 3) if image.ndim == 2 else image, "rgb24")
    if not pixels.startswith(("yu", "nv", "uy")):
        return frame
    return frame.reformat(format=pixels, src_color_range="JPEG", dst_color_range="JPEG" if full_range else "MPEG")


def write_image(path, image, kind=None):
    path.write_bytes(cv2.imencode(kind or path.suffix.lower(), image)[1].tobytes())
    return path


def read_all(source):
    """Every frame of a source that ends; the source is closed."""
    frames = []
    try:
        while True:
            try:
                frames.append(source.next_frame())
            except NoFrameYet:
                continue
    except EndOfSource:
        return frames
    finally:
        source.close()


def lose_packets(path, *frames):
    """Cut from an MPEG-TS file the transport packet in which each of these frames starts, as a network would."""
    with av.open(str(path)) as video:
        starts = [packet.pos for packet in video.demux() if packet.size]
    data = bytearray(path.read_bytes())
    for frame in sorted(frames, reverse=True):
        del data[starts[frame - 1] : starts[frame - 1] + 188]
    path.write_bytes(data)
    return path
