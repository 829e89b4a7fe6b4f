"""How a watcher's alerts and boxes are judged against the truth.

Boxes are arrays with one `frame, id, x, y, width, height` row each; frames count from 1 and pixels from 0.
"""

from collections import Counter

import numpy as np
from scipy.optimize import linear_sum_assignment

FAULTS = ("missed", "needless", "late", "ghost")
TOLERANCE_S = 1  # on either side of a visit, since its ends are labelled only roughly
DEADLINE_S = 2  # for the alert, from when the visitor is well in view
LINGER_S = 3  # for a box, after the visitor has gone
LEAST_OVERLAP = 0.5  # of a box with the true one, as in MOTChallenge


def judge_visits(case, boxes, events):
    """The counts for one clip of cases.json. `ghost` is 1 if any frame has a box that no visit accounts for."""
    fps, visits = case["fps"], case["visits"]
    alerts = [event for event in events if event["type"] == "intruder"]
    last_label = {event.get("track"): event["label"] for event in events if event.get("label")}

    def merits(visit, alert):
        """What pairing the two would achieve, the most important first."""
        if not visit["first"] - TOLERANCE_S * fps <= alert["frame"] <= visit["last"] + TOLERANCE_S * fps:
            return False, False, False, False
        if visit.get("optional"):
            return False, True, False, False
        in_time = alert["frame"] <= visit["seen"] + DEADLINE_S * fps
        return True, True, in_time, visit["kind"] != "other" and last_label.get(alert["track"]) == visit["kind"]

    table = np.reshape([merits(visit, alert) for visit in visits for alert in alerts], (len(visits), len(alerts), 4))
    ranks = (len(visits) + 1) ** np.arange(3, -1, -1)  # so that no number of lesser merits outweighs a greater one
    rows, columns = linear_sum_assignment(table @ ranks, maximize=True)
    announced, paired, in_time, named = table[rows, columns].sum(0).astype(int).tolist()
    required = sum(not visit.get("optional") for visit in visits)
    spans = [(visit["first"] - TOLERANCE_S * fps, visit["last"] + LINGER_S * fps) for visit in visits]
    counts = Counter(
        clips=1,
        visits=required,
        missed=required - announced,
        needless=len(alerts) - paired,
        late=announced - in_time,
        ghost=int(any(all(not start <= frame <= end for start, end in spans) for frame in set(boxes[:, 0]))),
        named=named,
        nameable=sum(
            bool(table[row, column, 0]) and visits[row]["kind"] != "other"
            for row, column in zip(rows, columns, strict=True)
        ),
    )
    counts["clean"] = int(not any(counts[fault] for fault in FAULTS))
    return counts


def fit(boxes, truth):
    """Intersection over union of all that is boxed and all that should be, averaged over frames that have either."""
    both = np.vstack([boxes, truth])
    width, height = np.ceil((both[:, 2:4] + both[:, 4:6]).max(0)).astype(int)

    def covered(rows, frame):
        mask = np.zeros((height, width), bool)
        corner, size = np.hsplit(rows[rows[:, 0] == frame, 2:], 2)
        for left, top, right, bottom in np.hstack([corner, corner + size]).round().clip(0).astype(int):
            mask[top:bottom, left:right] = True
        return mask

    masks = ((covered(boxes, frame), covered(truth, frame)) for frame in np.unique(both[:, 0]))
    return np.mean([np.count_nonzero(ours & true) / max(np.count_nonzero(ours | true), 1) for ours, true in masks])


def judge_tracks(boxes, truth, frames):
    """MOTA, IDF1 and the number of identity switches."""
    import motmetrics

    accumulator = motmetrics.MOTAccumulator()
    for frame in range(1, frames + 1):
        true, ours = (rows[rows[:, 0] == frame] for rows in (truth, boxes))
        # Not motmetrics' own iou_matrix, which NumPy 2 breaks.
        overlap = motmetrics.distances.boxiou(true[:, None, 2:], ours[None, :, 2:])
        distance = np.where(overlap < LEAST_OVERLAP, np.nan, 1 - overlap)
        accumulator.update(true[:, 1].astype(int), ours[:, 1].astype(int), distance, frameid=frame)
    names = {"mota": "mota", "idf1": "idf1", "switches": "num_switches"}
    found = motmetrics.metrics.create().compute(accumulator, metrics=list(names.values()), return_dataframe=False)
    return {ours: float(found[theirs]) for ours, theirs in names.items()}
