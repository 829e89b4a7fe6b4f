"""A clip of two balls, for measuring."""

import cv2
import numpy as np

from support.clips import write_video

FRAMES, HIDDEN = 40, range(21, 26)


def ball(number, frame):
    """The centre of ball 1 or 2. The second cannot be seen in the HIDDEN frames."""
    return (20.5 + 3 * frame, 30.5 + frame) if number == 1 else (170.5 - 2 * frame, 120.5)


def write_balls(path):
    """200x150, at 10 frames a second."""
    images = [np.full((150, 200), 60, np.uint8) for _ in range(FRAMES)]
    for frame, image in enumerate(images, 1):
        for number in (1,) if frame in HIDDEN else (1, 2):
            cv2.circle(image, tuple(map(int, ball(number, frame))), 6, 210, cv2.FILLED, cv2.LINE_AA)
    write_video(path, images)
    return path
