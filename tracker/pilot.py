"""The tracker that users steer: it runs the chosen task in whatever windows they have not pinned."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..core.box import Box
from ..core.commands import (
    AddTarget,
    Arm,
    Command,
    Configure,
    CorrectTarget,
    DropTarget,
    Expose,
    Follow,
    Identified,
    Pin,
    Recognise,
    Unpin,
    Watch,
)
from ..core.errors import InputError
from ..core.limits import Limits
from ..core.protocols import Tracker
from ..core.readout import Readout, Tile
from ..core.result import Result, Target
from ..core.settings import WatchSettings
from ..core.window import Plan, Window
from .several import Follower, Group, follower_for

PINNED = "pinned"
FIRST_ID = 1  # of the target that Follow starts with
LAST_ID = 2**31 - 1


class Pilot:
    """Watches, unless `orders` or later commands say otherwise: `Pilot(Follow(Box(10, 20, 30, 40)))`.

    `fresh` is true until it has seen a readout.
    """

    def __init__(self, *orders: Command) -> None:
        self._first_orders = orders
        self.fresh = True

    def start(self, limits: Limits) -> Plan:
        self.fresh = True
        self._limits = limits
        self._settings = WatchSettings()
        self._armed = True
        self._recognising = False
        self._exposure_s: float | None = None
        self._pins: dict[int, Window] = {}
        self._targets: tuple[Target, ...] = ()
        self._stale_frames = 0
        orders = self._first_orders
        last = max((place for place, order in enumerate(orders) if isinstance(order, Watch | Follow)), default=-1)
        task = orders[last] if last >= 0 else Watch()
        assert isinstance(task, Watch | Follow)
        self._begin(task)
        for place, order in enumerate(orders):
            if place > last or not isinstance(order, Watch | Follow | AddTarget | CorrectTarget | DropTarget):
                self.obey(order)
        return self._plan()

    def step(self, readout: Readout) -> Result:
        self.fresh = False
        if self._stale_frames:  # a sensor that lags may still be reading for the task before
            self._stale_frames -= 1
            if readout.plan == self._plan():
                self._stale_frames = 0
            else:
                readout = _with_tiles(readout, ())
        if self._pins or self._limits.lag:
            readout = _with_tiles(readout, [tile for tile in readout.tiles if tile.window.role != PINNED])
        result = self._tracker.step(readout)
        self._wish, self._targets = result.plan, result.targets
        if self._pins or self._exposure_s is not None:
            return Result(result.targets, result.events, self._plan())
        return result

    def obey(self, command: Command) -> Plan:
        match command:
            case Watch() | Follow():
                self._begin(command)
            case AddTarget():
                self._add(command.id, command.box)
            case CorrectTarget():
                self._check_followed(command.id)
                self._put(command.id, command.box)
            case DropTarget():
                self._check_followed(command.id)
                self._as_group().drop(command.id)
                del self._boxes[command.id]
                self._share_out()
            case Pin():
                self._pin(command)
                self._share_out()
            case Unpin():
                self._pins.pop(command.id, None)
                self._share_out()
            case Configure():
                self._settings = command.settings
                self._brief_watcher()
            case Arm():
                self._armed = command.armed
                self._brief_watcher()
            case Expose():
                if command.seconds is not None and not 0 < command.seconds < float("inf"):
                    raise InputError("An exposure must be longer than 0 seconds.")
                self._exposure_s = command.seconds
            case Recognise():
                if self._watcher is not None and (command.ready or self._recognising):
                    self._watcher.recognise(command.ready)
                self._recognising = command.ready
            case Identified():
                if self._watcher is not None:
                    self._watcher.identified(command)
        return self._plan()

    def orders(self) -> tuple[Command, ...]:
        """The commands in force: `Pilot(*orders)` has the same task and settings, but has seen nothing yet."""
        orders: list[Command] = [self._task]
        if isinstance(self._task, Follow):
            orders = [replace(self._task, box=self._boxes.get(FIRST_ID, self._task.box))]
            if FIRST_ID not in self._boxes:
                orders.append(DropTarget(FIRST_ID))
            orders += (AddTarget(id, box) for id, box in sorted(self._boxes.items()) if box and id != FIRST_ID)
        orders += (Configure(self._settings), Arm(self._armed), Expose(self._exposure_s))
        if self._recognising:
            orders.append(Recognise(True))
        return (*orders, *(Pin(id, window) for id, window in self._pins.items()))

    def _begin(self, task: Watch | Follow) -> None:
        # Each tracker is imported when it is chosen, since importing it loads or compiles its kernels.
        if isinstance(task, Watch):
            from .watch import Watcher

            watcher = Watcher(self._settings)
            self._wish = watcher.start(self._limits)
            self._tracker: Tracker | Group = watcher
            self._watcher: Watcher | None = watcher
            self._lone: Follower | None = None
            self._boxes: dict[int, Box | None] = {}
            self._brief_watcher()
            if self._recognising:
                watcher.recognise(True)
        else:
            follower = follower_for(task.method, task.box, self._limits)
            self._wish = follower.start(self._limits)
            self._tracker, self._watcher, self._lone = follower, None, follower
            self._boxes = {FIRST_ID: task.box}
        self._task = task
        self._targets = ()
        self._stale_frames = 0 if self.fresh else self._limits.lag

    def _add(self, id: int, box: Box) -> None:
        if not FIRST_ID <= id <= LAST_ID:
            raise InputError(f"A target's id must be from {FIRST_ID} to {LAST_ID}, not {id}.")
        if id in self._boxes:
            raise InputError(f"There is already a target {id}: correct it, or choose another id.")
        if isinstance(self._task, Watch):
            self._begin(Follow(box))
            self.obey(DropTarget(FIRST_ID))
        self._put(id, box)

    def _check_followed(self, id: int) -> None:
        if id not in self._boxes:
            raise InputError(f"No target {id} is being followed.")

    def _put(self, id: int, box: Box) -> None:
        assert isinstance(self._task, Follow)
        follower = follower_for(self._task.method, box, self._limits)
        wish = follower.start(self._limits)
        self._as_group().put(id, follower, wish)
        self._boxes[id] = box
        self._share_out()

    def _as_group(self) -> Group:
        """One target runs without a group until there is need of one, which keeps a kilohertz loop quick."""
        if self._lone is not None:
            assert isinstance(self._task, Follow)
            self._tracker = group = Group(self._limits, spots=self._task.method != "correlation")
            group.put(FIRST_ID, self._lone, self._wish, last=self._targets[0] if self._targets else None)
            self._lone = None
        assert isinstance(self._tracker, Group)
        return self._tracker

    def _share_out(self) -> None:
        group, most = self._tracker, self._limits.max_windows
        if isinstance(group, Group):
            group.room = None if most is None else most - len(self._pins)
            self._wish = group.plan()

    def _brief_watcher(self) -> None:
        if self._watcher is not None:
            self._watcher.configure(self._settings)
            self._watcher.arm(self._armed)

    def _pin(self, pin: Pin) -> None:
        most = self._limits.max_windows
        if pin.id not in self._pins and len(self._pins) == most:
            raise InputError(f"{self._limits.name} has no window left to pin: it has {most}.")
        self._pins[pin.id] = replace(pin.window, role=PINNED, tag=pin.id)

    def _plan(self) -> Plan:
        wishes, most = self._wish.windows, self._limits.max_windows
        if self._pins and self._limits.region is not None:
            wishes = _among(wishes, self._pins.values())
        # The tracker's most needed window stays first, where chips let it overlap the pinned ones.
        lead = 0 if len(self._pins) == most else 1
        windows = (*wishes[:lead], *self._pins.values(), *wishes[lead:])
        exposure_s = self._exposure_s or self._wish.exposure_s
        return self._limits.fit(replace(self._wish, windows=windows, exposure_s=exposure_s))


def _with_tiles(readout: Readout, tiles: Sequence[Tile]) -> Readout:
    plan = replace(readout.plan, windows=tuple(tile.window for tile in tiles))
    return replace(readout, plan=plan, tiles=tuple(tiles))


def _among(wishes: Iterable[Window], pins: Iterable[Window]) -> tuple[Window, ...]:
    """The wishes inside the rectangle around the pins: on a camera that reads one region, the pins choose it."""
    boxes = [pin.box for pin in pins]
    left, top = min(box.x for box in boxes), min(box.y for box in boxes)
    region = Box(left, top, max(box.right for box in boxes) - left, max(box.bottom for box in boxes) - top)
    return tuple(wish for wish in wishes if wish.box.intersection(region) == wish.box)
