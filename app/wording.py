"""Plain words that the terminal and the window share."""

from ..core.result import Cause

CAUSES: dict[Cause, str] = {
    "blank": "The picture is blank: the lens is covered or dazzled, or the camera sends no video.",
    "frozen": "The picture is frozen: the camera keeps sending the same frame.",
    "moving": "The camera is moving, and watching needs a fixed one. Follow tracks a target from a moving camera.",
}
