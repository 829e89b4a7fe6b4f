"""`foveate follow`."""

from typing import Any, get_args

import click

from ...core.box import Box
from ...core.commands import Follow
from ...core.errors import InputError
from ...core.settings import Method
from .options import BOX
from .tracking import settings_of, track, tracking_options


@click.command("follow")
@click.argument("source")
@click.option("--box", type=BOX, help="The target in the first frame, in source pixels.")
@click.option(
    "--method",
    type=click.Choice(get_args(Method)),
    help="correlation (the default) follows anything; the others follow a spot, and need no box if it is alone.",
)
@tracking_options
def command(source: str, box: Box | None, method: Method | None, **options: Any) -> None:
    """Follow one target. The camera may move."""
    settings = settings_of(options)
    chosen = method or settings.follow.method
    if box is None and chosen == "correlation":
        raise InputError("Give the target with --box X,Y,W,H, or use --method centroid for a lone spot.")
    track(source, lambda limits: Follow(box and limits.from_source(box), chosen), settings, options)
