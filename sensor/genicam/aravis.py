"""The C functions of Aravis 0.8 that Foveate calls, and their types."""

import ctypes
import ctypes.util
from collections.abc import Callable
from contextlib import suppress
from ctypes import POINTER, byref, c_char_p, c_double, c_int, c_int64, c_size_t, c_uint, c_uint32, c_uint64, c_void_p
from functools import cache
from typing import Any

from ...core.errors import InputError

FILES = ("libaravis-0.8.so.0", "libaravis-0.8.0.dylib", "libaravis-0.8-0.dll")
OLDEST = (0, 8, 25)  # the first with arv_buffer_get_image_data

BUFFER_STATUS_SUCCESS = 0
IMAGE_PAYLOADS = (0x1, 0x5, 0xA)  # an image, one with chunks, and several parts
ACCESS_MODE_RO = 0
PACKET_SOCKET_DISABLED = 1
NOT_FOUND = 6  # these are of ArvDeviceError
SILENT_ERRORS = (2, 4, 5, NOT_FOUND)  # not connected, transfer error, timeout
DENIED_ERRORS = (10, 17, 18)  # not controller, access denied, busy


class GError(ctypes.Structure):
    _fields_ = (("domain", c_uint32), ("code", c_int), ("message", c_char_p))


class AravisError(Exception):
    """A GError. `code` is an ArvDeviceError, or None for an error of another domain."""

    def __init__(self, message: str, code: int | None) -> None:
        super().__init__(message)
        self.code = code


THROWS = POINTER(POINTER(GError))
_FEATURE = (c_void_p, c_char_p)
# The result's type, then the arguments'. A gboolean and an enumeration are ints, and a GType is a size_t.
SIGNATURES: dict[str, tuple[Any, ...]] = {
    "g_error_free": (None, POINTER(GError)),
    "g_free": (None, c_void_p),
    "g_inet_address_new_from_string": (c_void_p, c_char_p),
    "g_object_set": (None, c_void_p, c_char_p),  # and then any number more
    "g_object_unref": (None, c_void_p),
    "g_type_check_instance_is_a": (c_int, c_void_p, c_size_t),
    "arv_buffer_get_frame_id": (c_uint64, c_void_p),
    "arv_buffer_get_image_data": (c_void_p, c_void_p, POINTER(c_size_t)),
    "arv_buffer_get_image_padding": (None, c_void_p, *[POINTER(c_int)] * 2),
    "arv_buffer_get_image_pixel_format": (c_uint32, c_void_p),
    "arv_buffer_get_image_region": (None, c_void_p, *[POINTER(c_int)] * 4),
    "arv_buffer_get_payload_type": (c_int, c_void_p),
    "arv_buffer_get_status": (c_int, c_void_p),
    "arv_buffer_get_timestamp": (c_uint64, c_void_p),
    "arv_buffer_new_allocate": (c_void_p, c_size_t),
    "arv_device_create_stream": (c_void_p, c_void_p, c_void_p, c_void_p, THROWS),
    "arv_device_dup_available_enumeration_feature_values_as_strings": (
        POINTER(c_char_p),
        *_FEATURE,
        POINTER(c_uint),
        THROWS,
    ),
    "arv_device_error_quark": (c_uint32,),
    "arv_device_execute_command": (None, *_FEATURE, THROWS),
    "arv_device_get_boolean_feature_value": (c_int, *_FEATURE, THROWS),
    "arv_device_get_feature": (c_void_p, *_FEATURE),
    "arv_device_get_float_feature_bounds": (None, *_FEATURE, *[POINTER(c_double)] * 2, THROWS),
    "arv_device_get_float_feature_value": (c_double, *_FEATURE, THROWS),
    "arv_device_get_integer_feature_bounds": (None, *_FEATURE, *[POINTER(c_int64)] * 2, THROWS),
    "arv_device_get_integer_feature_increment": (c_int64, *_FEATURE, THROWS),
    "arv_device_get_integer_feature_value": (c_int64, *_FEATURE, THROWS),
    "arv_device_get_string_feature_value": (c_char_p, *_FEATURE, THROWS),
    "arv_device_set_boolean_feature_value": (None, *_FEATURE, c_int, THROWS),
    "arv_device_set_float_feature_value": (None, *_FEATURE, c_double, THROWS),
    "arv_device_set_integer_feature_value": (None, *_FEATURE, c_int64, THROWS),
    "arv_device_set_string_feature_value": (None, *_FEATURE, c_char_p, THROWS),
    "arv_gc_boolean_get_type": (c_size_t,),
    "arv_gc_enumeration_get_type": (c_size_t,),
    "arv_gc_feature_node_get_actual_access_mode": (c_int, c_void_p),
    "arv_gc_feature_node_is_available": (c_int, c_void_p, THROWS),
    "arv_gc_feature_node_is_implemented": (c_int, c_void_p, THROWS),
    "arv_gc_feature_node_is_locked": (c_int, c_void_p, THROWS),
    "arv_gc_float_get_type": (c_size_t,),
    "arv_gc_integer_get_type": (c_size_t,),
    "arv_get_device_address": (c_char_p, c_uint),
    "arv_get_device_id": (c_char_p, c_uint),
    "arv_get_device_protocol": (c_char_p, c_uint),
    "arv_get_n_devices": (c_uint,),
    "arv_gv_device_get_type": (c_size_t,),
    "arv_gv_device_is_controller": (c_int, c_void_p),
    "arv_gv_device_new": (c_void_p, c_void_p, c_void_p, THROWS),
    "arv_gv_device_set_stream_options": (None, c_void_p, c_int),
    "arv_open_device": (c_void_p, c_char_p, THROWS),
    "arv_stream_push_buffer": (None, c_void_p, c_void_p),
    "arv_stream_timeout_pop_buffer": (c_void_p, c_void_p, c_uint64),
    "arv_stream_try_pop_buffer": (c_void_p, c_void_p),
    "arv_update_device_list": (None,),
}
# These never wait, so they keep Python's lock: getting it back from a busy thread can take longer than a frame.
INSTANT = ("arv_buffer_get_", "arv_stream_push_", "arv_stream_try_")


class Library:
    """Each of `signatures` as an attribute. One that ends in THROWS is called without it, and raises AravisError."""

    def __init__(self, file: ctypes.CDLL, signatures: dict[str, tuple[Any, ...]]) -> None:
        for name, (result, *arguments) in signatures.items():
            prototype = ctypes.PYFUNCTYPE if name.startswith(INSTANT) else ctypes.CFUNCTYPE
            function = prototype(result, *arguments)((name, file))  # GLib's are found through Aravis
            setattr(self, name, self._raising(function) if THROWS in arguments else function)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        raise AttributeError(f"{name} has no signature")

    def _raising(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            error = POINTER(GError)()
            result = function(*arguments, byref(error))
            if not error:
                return result
            code = error.contents.code if error.contents.domain == self.arv_device_error_quark() else None
            message = text(error.contents.message)
            self.g_error_free(error)
            raise AravisError(message, code)

        return call


def text(raw: bytes | None) -> str:
    """A camera's words, which may be in any encoding, made safe to print."""
    return "".join(filter(str.isprintable, (raw or b"").decode(errors="replace")))


def load() -> ctypes.CDLL:
    for name in FILES:
        with suppress(OSError):
            return ctypes.CDLL(name)
    if found := ctypes.util.find_library("aravis-0.8"):
        with suppress(OSError):
            return ctypes.CDLL(found)
    raise InputError(
        "Industrial cameras need the Aravis 0.8 library; on Debian or Ubuntu, `sudo apt install libaravis-0.8-0`."
    )


@cache
def library() -> Library:
    try:
        return Library(load(), SIGNATURES)
    except AttributeError:
        oldest = ".".join(map(str, OLDEST))
        raise InputError(f"The Aravis library here is too old; industrial cameras need {oldest} or later.") from None
