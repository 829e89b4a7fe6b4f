"""GigE Vision and USB3 Vision cameras, whose region of interest follows the tracker's windows."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from ipaddress import IPv4Address

from ...core.errors import InputError
from ..source import OpenSensor
from ..sources.reader import DEFAULT_PATIENCE, Patience
from .aravis_device import AravisDevice, Found, discover
from .device import Device
from .link import Link
from .naming import parse

__all__ = ["Found", "discover", "open_genicam"]

log = logging.getLogger(__name__)


def open_genicam(
    name: str,
    *,
    chip: str | None = None,
    fps: float | None = None,
    size: tuple[int, int] | None = None,
    seed: int = 0,
    patience: Patience = DEFAULT_PATIENCE,
    connect: Callable[[IPv4Address | str], Device] = AravisDevice,
) -> OpenSensor:
    """Open `genicam:ADDRESS` or `genicam:ID`, as open_sensor does. With a `chip`, "roi" too, it reads whole frames."""
    from ..opening import PLAIN_SAMPLER
    from .sensor import RegionSensor, WholeFrames, WholeFrameSampler  # they load kernels, which discovery does not need

    request = parse(name, fps)
    if size is not None:
        raise InputError(f"{request.name} cannot be asked for a size: its field is its whole sensor.")
    link = Link(partial(connect, request.where), request, patience, steer=chip is None)
    with ExitStack() as on_failure:
        on_failure.callback(link.close)
        sensor: OpenSensor
        if link.agility is not None:
            sensor = RegionSensor(link, link.agility)
        elif chip in (None, PLAIN_SAMPLER):
            if chip is None:
                log.warning("%s cannot move its region while it streams, so whole frames are read.", request.name)
            sensor = WholeFrameSampler(WholeFrames(link))
        else:
            from ..chips import chip_on_source

            sensor = chip_on_source(str(chip), WholeFrames(link), seed=seed)
        on_failure.pop_all()
    return sensor
