"""A camera's settings as they were found, so that it can be left that way."""

from .device import Device, Refused, Value

OFFSETS = ("OffsetX", "OffsetY")
SELECTOR = "TriggerSelector"


class Journal:
    """Keeps each feature's value from before its first change. It outlives a connection, as the changes may."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, str | None], Value] = {}
        self._identity: tuple[Value, ...] | None = None

    def is_for(self, identity: tuple[Value, ...]) -> bool:
        """Whether this is the camera that was first found. Another must not be given its settings."""
        if self._identity is None:
            self._identity = identity
        return identity == self._identity

    def note(self, device: Device, feature: str, trigger: str | None = None) -> None:
        """Call this before anything that may change `feature`. `trigger` is the selected one, if it is a trigger's."""
        if (feature, trigger) not in self._found and device.has(feature):
            self._found[feature, trigger] = device.get(feature)

    def change(self, device: Device, feature: str, value: Value, trigger: str | None = None) -> None:
        self.note(device, feature, trigger)
        if device.get(feature) != value:
            device.set(feature, value)

    def prefer(self, device: Device, feature: str, value: Value) -> bool:
        """Change a feature that not every camera has or allows; returns whether it now has `value`."""
        if not device.has(feature):
            return False
        if device.writable(feature) and (not isinstance(value, str) or value in device.choices(feature)):
            self.change(device, feature, value)
        return device.get(feature) == value

    def undo(self, device: Device) -> list[str]:
        """Put everything back on a stopped camera, and name the features that it refused."""
        # One feature's range may hang on another that is restored after it, which a second round mends.
        return self._undo_once(device) and self._undo_once(device)

    def _undo_once(self, device: Device) -> list[str]:
        refused = []
        # No size is legal with every offset, so the region goes to the corner first.
        corner = [((name, None), 0) for name in OFFSETS if (name, None) in self._found]
        for (feature, trigger), value in (*corner, *reversed(self._found.items())):
            try:
                if trigger is not None:
                    device.set(SELECTOR, trigger)
                if device.get(feature) != value:
                    device.set(feature, value)
            except Refused:
                refused.append(feature)
        return refused
