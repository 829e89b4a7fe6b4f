"""OpenCV's MOG2 on whole frames feeding Norfair, with the outputs of `foveate watch`. watch_scenes.py runs this.

It is not tuned, and every new track is an alert. Decoding and the conversion to BGR are not timed.
"""

import argparse
import itertools
import json
from pathlib import Path
from time import perf_counter

import av
import cv2
import norfair
import numpy as np
from watch_scenes import FORMS, Form

SHADOW = 127  # in MOG2's mask
SPECK, GAP = np.ones((3, 3), np.uint8), np.ones((11, 5), np.uint8)  # gaps are closed further up and down than across
LEAST_AREA, MOST_AREA = 0.0008, 0.5  # of a blob, as shares of the frame


def detections(mask):
    foreground = cv2.threshold(mask, SHADOW, 1, cv2.THRESH_BINARY)[1]
    for operation, kernel in ((cv2.MORPH_OPEN, SPECK), (cv2.MORPH_CLOSE, GAP)):
        foreground = cv2.morphologyEx(foreground, operation, kernel)
    _, _, blobs, _ = cv2.connectedComponentsWithStats(foreground)
    return [
        norfair.Detection(np.array([[left, top], [left + width, top + height]], float))
        for left, top, width, height, area in blobs[1:]
        if LEAST_AREA * mask.size < area < MOST_AREA * mask.size
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip")
    parser.add_argument("--form", choices=FORMS)
    for output in ("mot", "events", "stats"):
        parser.add_argument(f"--{output}", type=Path, required=True)
    arguments = parser.parse_args()
    form = FORMS.get(arguments.form, Form())
    cv2.setNumThreads(1)
    subtractor = cv2.createBackgroundSubtractorMOG2()
    tracker = norfair.Tracker(
        distance_function="iou", distance_threshold=0.8, hit_counter_max=8, initialization_delay=3
    )
    frames, pixels, spent, born = 0, 0, 0.0, {}
    with av.open(arguments.clip) as video, arguments.mot.open("w") as mot:
        for frame in itertools.islice(video.decode(video=0), form.skipped, None):
            picture = form.apply(frame.to_ndarray(format="bgr24"), form.size(frame.width, frame.height))
            started = perf_counter()
            tracks = [(track.id, track.estimate) for track in tracker.update(detections(subtractor.apply(picture)))]
            spent += perf_counter() - started
            frames, pixels = frames + 1, pixels + picture[..., 0].size
            for track, (corner, opposite) in tracks:
                born.setdefault(track, frames)
                box = (f"{value:.1f}" for value in (*corner, *(opposite - corner).clip(1)))
                print(frames, track, *box, 1, -1, -1, -1, sep=",", file=mot)
    alerts = ({"type": "intruder", "frame": frame, "track": track} for track, frame in born.items())
    arguments.events.write_text("\n".join(map(json.dumps, alerts)))
    stats = {"frames": frames, "loop_s": spent, "samples_read": pixels, "source_pixels": pixels}
    arguments.stats.write_text(json.dumps(stats))


if __name__ == "__main__":
    main()
