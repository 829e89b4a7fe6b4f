"""`foveate follow`."""

from typing import Any, get_args

import click

from ...core.box import Box
from ...core.commands import AddTarget, Command, Follow
from ...core.errors import InputError
from ...core.limits import Limits
from ...core.settings import Method
from .options import BOX
from .tracking import changed, settings_of, track, tracking_options


@click.command("follow")
@click.argument("source")
@click.option(
    "--box",
    "boxes",
    type=BOX,
    multiple=True,
    help="A target in the first frame read, in source pixels. Repeat it for several; ids follow the order.",
)
@click.option(
    "--method",
    type=click.Choice(get_args(Method)),
    help="correlation (the default) follows anything; the others follow a spot, and need no box if it is alone.",
)
@tracking_options
def command(source: str, boxes: tuple[Box, ...], method: Method | None, **options: Any) -> None:
    """Follow one target or several. The camera may move."""
    settings = changed(settings_of(options), "follow", method=method)
    chosen = settings.follow.method
    if not boxes and chosen == "correlation":
        raise InputError("Give the target with --box X,Y,W,H, or use --method centroid for a lone spot.")

    def task(limits: Limits) -> list[Command]:
        placed = [limits.from_source(box) for box in boxes]
        for id, box in enumerate(placed, 1):
            try:
                limits.clip(box)
            except InputError as error:
                raise InputError(f"Target {id}: {error}" if len(placed) > 1 else str(error)) from None
        others = (AddTarget(id, box) for id, box in enumerate(placed[1:], 2))
        return [Follow(placed[0] if placed else None, chosen), *others]

    track(source, task, settings, options, watching=False)
