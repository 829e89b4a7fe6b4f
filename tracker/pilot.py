"""The tracker that users steer: it runs the chosen task in whatever windows they have not pinned."""

from dataclasses import replace

from ..core.commands import Arm, Command, Configure, Expose, Follow, Identified, Pin, Recognise, Unpin, Watch
from ..core.errors import InputError
from ..core.limits import Limits
from ..core.protocols import Tracker
from ..core.readout import Readout
from ..core.result import Result
from ..core.settings import WatchSettings
from ..core.window import Plan, Window

PINNED = "pinned"


class Pilot:
    """Watches, unless `orders` or later commands say otherwise: `Pilot(Follow(Box(10, 20, 30, 40)))`."""

    def __init__(self, *orders: Command) -> None:
        self._first_orders = orders

    def start(self, limits: Limits) -> Plan:
        self._limits = limits
        self._settings = WatchSettings()
        self._armed = True
        self._recognising = False
        self._exposure_s: float | None = None
        self._pins: dict[int, Window] = {}
        tasks = [order for order in self._first_orders if isinstance(order, Watch | Follow)]
        self._begin(tasks[-1] if tasks else Watch())
        for order in self._first_orders:
            if not isinstance(order, Watch | Follow):
                self.obey(order)
        return self._plan()

    def step(self, readout: Readout) -> Result:
        if self._pins:
            tiles = tuple(tile for tile in readout.tiles if tile.window.role != PINNED)
            plan = replace(readout.plan, windows=tuple(tile.window for tile in tiles))
            readout = replace(readout, plan=plan, tiles=tiles)
        result = self._tracker.step(readout)
        self._wish = result.plan
        if self._pins or self._exposure_s is not None:
            return Result(result.targets, result.events, self._plan())
        return result

    def obey(self, command: Command) -> Plan:
        match command:
            case Watch() | Follow():
                self._begin(command)
            case Pin():
                self._pin(command)
            case Unpin():
                self._pins.pop(command.id, None)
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
        pins = (Pin(id, window) for id, window in self._pins.items())
        recognise = (Recognise(True),) if self._recognising else ()
        return (self._task, Configure(self._settings), Arm(self._armed), Expose(self._exposure_s), *recognise, *pins)

    def _begin(self, task: Watch | Follow) -> None:
        # Each tracker is imported when it is chosen, since importing it loads or compiles its kernels.
        if isinstance(task, Watch):
            from .watch import Watcher

            watcher = Watcher(self._settings)
            self._wish = watcher.start(self._limits)
            self._tracker: Tracker = watcher
            self._watcher: Watcher | None = watcher
            self._brief_watcher()
            if self._recognising:
                watcher.recognise(True)
        else:
            follower = self._follower(task)
            self._wish = follower.start(self._limits)
            self._tracker, self._watcher = follower, None
        self._task = task

    def _follower(self, task: Follow) -> Tracker:
        box = None if task.box is None else self._limits.clip(task.box)
        if task.method == "correlation":
            if box is None:
                raise InputError("Following by correlation needs a box around the target.")
            from .follow import CorrelationFollower

            return CorrelationFollower(box)
        from .spot import BrightestFollower, CentroidFollower

        return CentroidFollower(box) if task.method == "centroid" else BrightestFollower(box)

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
        # The tracker's most needed window stays first, where chips let it overlap the pinned ones.
        lead = 0 if len(self._pins) == most else 1
        windows = (*wishes[:lead], *self._pins.values(), *wishes[lead:])
        exposure_s = self._exposure_s or self._wish.exposure_s
        return self._limits.fit(replace(self._wish, windows=windows, exposure_s=exposure_s))
