"""Sorting a recogniser's findings into whole bodies, and pairing those with tracks."""

from collections.abc import Iterable

from ...core.box import Box
from ...core.commands import Finding
from .track import Track

SURE, CERTAIN = 0.9, 0.97  # scores: the first stands without movement, the second even where it overlaps another
FITS, WITHIN = 0.3, 0.7  # a finding is a track's at this overlap, or if this share of one lies within the other


def within(box: Box, other: Box) -> float:
    return box.intersection(other).area / box.area


def wholes(findings: Iterable[Finding]) -> list[Finding]:
    """Leave out pieces and doubles of surer findings, and the bicycle under a rider."""
    ranked = sorted(findings, key=lambda finding: -finding.score)
    people = [finding.box for finding in ranked if finding.label == "person"]
    kept: list[Finding] = []
    for finding in ranked:
        box = finding.box
        ridden = finding.label == "vehicle" and any(
            within(one, box) > 0.2 and one.area > 0.4 * box.area for one in people
        )
        doubled = any(within(box, other.box) > 0.5 or box.iou(other.box) > FITS for other in kept)
        if not ridden and (finding.score >= CERTAIN or not doubled):
            kept.append(finding)
    return kept


def match(findings: list[Finding], boxes: dict[Track, Box]) -> dict[Track, Finding]:
    """Pair them off, targets before candidates and the best overlap first."""
    pairs = [(track, finding) for track, box in boxes.items() for finding in findings if _fits(box, finding)]
    pairs.sort(key=lambda pair: -boxes[pair[0]].iou(pair[1].box) - FITS * pair[0].confirmed)
    matched: dict[Track, Finding] = {}
    for track, finding in pairs:
        if track not in matched and finding not in matched.values():
            matched[track] = finding
    return matched


def _fits(box: Box, finding: Finding) -> bool:
    """A sure finding also fits the track of a part of it, and a person the track of a group."""
    overlap = box.iou(finding.box)
    if overlap > FITS or finding.score < SURE or overlap < 0.05:
        return overlap > FITS
    member = finding.label == "person" and box.height < 1.6 * finding.box.height and box.width < 1.5 * box.height
    return within(box, finding.box) > WITHIN or (member and within(finding.box, box) > WITHIN)
