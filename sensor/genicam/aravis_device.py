"""Finding and opening GigE Vision and USB3 Vision cameras, through Aravis."""

import ctypes
import socket
import threading
from collections.abc import Callable
from ctypes import byref, c_double, c_int, c_int64, c_size_t, c_uint
from ipaddress import IPv4Address
from typing import Any, NamedTuple

import numpy as np

from . import aravis
from .aravis import AravisError, library, text
from .device import BUFFERS, CameraError, Image, Refused, Value
from .naming import PREFIX

CONTROL_PORT = 3956
LEAST_SOCKET_BYTES = 1 << 20
_C_NAMES: dict[type[Value], str] = {bool: "boolean", int: "integer", float: "float", str: "string"}
_DEVICE_LIST = threading.Lock()  # Aravis has one list for the whole process


class Found(NamedTuple):
    id: str
    address: str
    protocol: str

    @property
    def source(self) -> str:
        """The name to open it by: its address if it has one, since that needs no broadcast."""
        return PREFIX + (self.address if self.protocol == "GigEVision" else self.id)


def discover() -> list[Found]:
    """The cameras on USB, and those that answer a broadcast on any network interface."""
    lib = library()
    with _DEVICE_LIST:
        lib.arv_update_device_list()
        columns = lib.arv_get_device_id, lib.arv_get_device_address, lib.arv_get_device_protocol
        return [Found(*(text(column(index)) for column in columns)) for index in range(lib.arv_get_n_devices())]


class AravisDevice:
    """A Device. An address is spoken to directly; an id has to be looked for, by broadcast if it is not on USB."""

    def __init__(self, where: IPv4Address | str) -> None:
        self._lib = lib = library()
        self._name = f"{PREFIX}{where}"
        self._stream: int | None = None
        self._kinds: dict[str, type[Value]] = {}
        try:
            self._device: int | None = self._open(where)
        except AravisError as error:
            raise self._why_not_open(error, where) from None
        self._ethernet = self._is_a(self._device, lib.arv_gv_device_get_type)
        if self._ethernet:
            if not lib.arv_gv_device_is_controller(self._device):
                self.close()
                raise self._busy()
            # A packet socket hands packets over in timed batches, which would delay every small frame.
            lib.arv_gv_device_set_stream_options(self._device, aravis.PACKET_SOCKET_DISABLED)

    def has(self, feature: str) -> bool:
        lib, node = self._lib, self._node(feature)
        tests = lib.arv_gc_feature_node_is_implemented, lib.arv_gc_feature_node_is_available
        return node is not None and all(self._call(feature, test, node) for test in tests)

    def writable(self, feature: str) -> bool:
        lib, node = self._lib, self._node(feature)
        return (
            self.has(feature)
            and lib.arv_gc_feature_node_get_actual_access_mode(node) != aravis.ACCESS_MODE_RO
            and not self._call(feature, lib.arv_gc_feature_node_is_locked, node)
        )

    def get(self, feature: str) -> Value:
        kind = self._kind(feature)
        value = self._ask(getattr(self._lib, f"arv_device_get_{_C_NAMES[kind]}_feature_value"), feature)
        return text(value) if kind is str else kind(value)

    def set(self, feature: str, value: Value) -> None:
        kind = self._kind(feature)
        setter = getattr(self._lib, f"arv_device_set_{_C_NAMES[kind]}_feature_value")
        self._ask(setter, feature, str(value).encode() if kind is str else kind(value))

    def bounds(self, feature: str) -> tuple[float, float]:
        kind = self._kind(feature)
        low, high = (c_double(), c_double()) if kind is float else (c_int64(), c_int64())
        getter = getattr(self._lib, f"arv_device_get_{'float' if kind is float else 'integer'}_feature_bounds")
        self._ask(getter, feature, byref(low), byref(high))
        return min(low.value, high.value), max(low.value, high.value)  # those of a reciprocal come reversed

    def step(self, feature: str) -> int:
        return max(int(self._ask(self._lib.arv_device_get_integer_feature_increment, feature)), 1)

    def choices(self, feature: str) -> list[str]:
        lib, count = self._lib, c_uint()
        if not (self.has(feature) and self._is_a(self._node(feature), lib.arv_gc_enumeration_get_type)):
            return []
        names = self._ask(lib.arv_device_dup_available_enumeration_feature_values_as_strings, feature, byref(count))
        choices = [text(names[index]) for index in range(count.value)]
        lib.g_free(names)
        return choices

    def execute(self, command: str) -> None:
        self._ask(self._lib.arv_device_execute_command, command)

    def start(self) -> None:
        # Each start has a stream of its own, so that no packet of an earlier size or binning can reach it.
        lib, size = self._lib, int(self.get("PayloadSize"))
        self._stream = self._call("a stream", lib.arv_device_create_stream, self._device, None, None)
        if self._stream is None:
            raise Refused(f"{self._name} has no stream.")
        if self._ethernet:
            room = c_int(min(max(2 * size, LEAST_SOCKET_BYTES), 1 << 30))
            lib.g_object_set(self._stream, b"socket-buffer-size", room, None)
        for _ in range(BUFFERS):
            lib.arv_stream_push_buffer(self._stream, lib.arv_buffer_new_allocate(size))
        self.execute("AcquisitionStart")

    def stop(self) -> None:
        if self._stream is not None:
            self.execute("AcquisitionStop")
            self._drop_stream()

    def pop(self, timeout_s: float) -> Image | None:
        lib, stream = self._lib, self._stream
        if timeout_s > 0:
            buffer = lib.arv_stream_timeout_pop_buffer(stream, int(timeout_s * 1e6))
        else:
            buffer = lib.arv_stream_try_pop_buffer(stream)
        if buffer is None:
            return None
        try:
            return self._copy(buffer)
        finally:
            lib.arv_stream_push_buffer(stream, buffer)

    def close(self) -> None:
        self._drop_stream()
        device, self._device = self._device, None
        if device is not None:
            self._lib.g_object_unref(device)

    def _open(self, where: IPv4Address | str) -> int:
        lib = self._lib
        if isinstance(where, str):
            with _DEVICE_LIST:
                device = lib.arv_open_device(where.encode(errors="replace"))
        else:
            ends = [lib.g_inet_address_new_from_string(end.encode()) for end in (self._route_to(where), str(where))]
            try:
                device = lib.arv_gv_device_new(*ends)
            finally:
                for end in ends:
                    lib.g_object_unref(end)
        if device is None:
            raise AravisError("not found", aravis.NOT_FOUND)
        return int(device)

    def _route_to(self, address: IPv4Address) -> str:
        """The address of the interface that leads to the camera. Connecting a datagram socket sends nothing."""
        try:
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                probe.connect((str(address), CONTROL_PORT))
                return str(probe.getsockname()[0])
        except OSError as error:
            raise CameraError(f"Cannot open {self._name}: {str(error.strerror).lower()}.") from None

    def _why_not_open(self, error: AravisError, where: IPv4Address | str) -> CameraError:
        if error.code in aravis.DENIED_ERRORS or "busy" in str(error).lower():  # libusb says so only in words
            return self._busy()
        if error.code not in aravis.SILENT_ERRORS:
            return CameraError(f"Cannot open {self._name}: {str(error).rstrip('.')}.")
        if isinstance(where, str):
            return CameraError(f"There is no camera {self._name}; `foveate cameras --genicam` lists those in reach.")
        return CameraError(f"Cannot open {self._name}: no GigE Vision camera answers at that address.")

    def _busy(self) -> CameraError:
        return CameraError(f"{self._name} is busy: another program controls it.")

    def _drop_stream(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            self._lib.g_object_unref(stream)  # it frees the buffers

    def _copy(self, buffer: int) -> Image:
        lib = self._lib
        if (
            lib.arv_buffer_get_status(buffer) != aravis.BUFFER_STATUS_SUCCESS
            or lib.arv_buffer_get_payload_type(buffer) not in aravis.IMAGE_PAYLOADS
        ):
            return Image(None)
        x, y, width, height, padding, size = c_int(), c_int(), c_int(), c_int(), c_int(), c_size_t()
        lib.arv_buffer_get_image_region(buffer, byref(x), byref(y), byref(width), byref(height))
        lib.arv_buffer_get_image_padding(buffer, byref(padding), byref(c_int()))
        data = lib.arv_buffer_get_image_data(buffer, byref(size))
        bits = lib.arv_buffer_get_image_pixel_format(buffer) >> 16 & 0xFF  # that a pixel occupies
        rows, row_bytes = height.value, width.value * bits // 8
        stride = row_bytes + padding.value
        needed = (rows - 1) * stride + row_bytes
        if not data or bits not in (8, 16) or min(rows, row_bytes) < 1 or stride < row_bytes or needed > size.value:
            return Image(None)
        memory = (ctypes.c_char * needed).from_address(data)
        word = np.uint8 if bits == 8 else np.dtype("<u2")
        pixels = np.ndarray((rows, width.value), word, memoryview(memory), 0, (stride, bits // 8)).copy()
        stamp_s = lib.arv_buffer_get_timestamp(buffer) / 1e9
        return Image(pixels, x.value, y.value, stamp_s, lib.arv_buffer_get_frame_id(buffer))

    def _node(self, feature: str) -> int | None:
        node: int | None = self._lib.arv_device_get_feature(self._device, feature.encode())
        return node

    def _is_a(self, instance: int | None, get_type: Callable[[], int]) -> bool:
        return instance is not None and bool(self._lib.g_type_check_instance_is_a(instance, get_type()))

    def _kind(self, feature: str) -> type[Value]:
        """Makers differ: an exposure, say, may be a whole number or not."""
        if feature not in self._kinds:
            lib, node = self._lib, self._node(feature)
            kinds: tuple[tuple[Callable[[], int], type[Value]], ...] = (
                (lib.arv_gc_enumeration_get_type, str),  # first, since an enumeration is an integer too
                (lib.arv_gc_boolean_get_type, bool),
                (lib.arv_gc_integer_get_type, int),
                (lib.arv_gc_float_get_type, float),
            )
            self._kinds[feature] = next((kind for get_type, kind in kinds if self._is_a(node, get_type)), str)
        return self._kinds[feature]

    def _ask(self, function: Callable[..., Any], feature: str, *arguments: Any) -> Any:
        return self._call(feature, function, self._device, feature.encode(), *arguments)

    def _call(self, about: str, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except AravisError as error:
            if error.code in aravis.SILENT_ERRORS:
                raise CameraError(f"{self._name} stopped answering.") from None
            raise Refused(f"{self._name} refused {about}: {str(error).rstrip('.')}.") from None
