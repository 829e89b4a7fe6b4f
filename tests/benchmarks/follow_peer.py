"""One of OpenCV's trackers, at its defaults, with the outputs of `foveate follow`. follow_clips.py runs this.

Only the tracker's own calls are timed: not decoding, and not the conversion to BGR that it needs.
"""

import argparse
import json
from pathlib import Path
from time import perf_counter

import av
import cv2


def main():
    makers = {"CSRT": cv2.TrackerCSRT, "KCF": cv2.TrackerKCF, "MOSSE": cv2.legacy.TrackerMOSSE}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tracker", choices=makers)
    parser.add_argument("clip")
    parser.add_argument("--box", required=True)
    parser.add_argument("--mot", type=Path, required=True)
    parser.add_argument("--stats", type=Path, required=True)
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    tracker, box = makers[arguments.tracker].create(), [float(value) for value in arguments.box.split(",")]
    frames, pixels, spent = 0, 0, 0.0
    with av.open(arguments.clip) as video, arguments.mot.open("w") as mot:
        for frame in video.decode(video=0):
            picture, held = frame.to_ndarray(format="bgr24"), True
            started = perf_counter()
            if frames:
                held, box = tracker.update(picture)
            else:
                tracker.init(picture, tuple(map(round, box)))
            spent += perf_counter() - started
            frames, pixels = frames + 1, pixels + frame.width * frame.height
            if held:
                print(frames, 1, *box, 1, -1, -1, -1, sep=",", file=mot)
    stats = {"frames": frames, "loop_s": spent, "samples_read": pixels, "source_pixels": pixels}
    arguments.stats.write_text(json.dumps(stats))


if __name__ == "__main__":
    main()
