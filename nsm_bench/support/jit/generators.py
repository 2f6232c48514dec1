"""The generators behind `np.random` and `random` in a user's compiled code, which are numba's."""

import ctypes

from numba import _helperlib


class _State(ctypes.Structure):
    """numba's own getter leaves out the normal draw that is held in reserve."""

    _fields_ = (
        ("index", ctypes.c_int),
        ("words", ctypes.c_uint * 624),
        ("has_normal", ctypes.c_int),
        ("normal", ctypes.c_double),
        ("is_seeded", ctypes.c_int),
    )


def _addresses() -> tuple[int, int]:
    return _helperlib.rnd_get_np_state_ptr(), _helperlib.rnd_get_py_state_ptr()


def get_state() -> list[bytes]:
    return [ctypes.string_at(address, ctypes.sizeof(_State)) for address in _addresses()]


def set_state(states: list[bytes]) -> None:
    for address, state in zip(_addresses(), states, strict=True):
        ctypes.memmove(address, state, len(state))


def seed(number: int) -> None:
    for i, address in enumerate(_addresses()):
        _helperlib.rnd_seed(address, number ^ i)
