"""Save, restore and seed the generators behind `np.random` and `random` in compiled code.

numba keeps these apart from the global generators of NumPy and Python.
"""

import ctypes

from numba import _helperlib


class _GeneratorState(ctypes.Structure):
    """The C layout of one generator. numba's getter would omit the cached normal draw."""

    _fields_ = (
        ("index", ctypes.c_int),
        ("words", ctypes.c_uint * 624),
        ("has_normal", ctypes.c_int),
        ("normal", ctypes.c_double),
        ("is_seeded", ctypes.c_int),
    )


def _addresses() -> tuple[int, int]:
    """Return the addresses of numba's counterparts of `np.random` and `random`."""
    return _helperlib.rnd_get_np_state_ptr(), _helperlib.rnd_get_py_state_ptr()


def get_state() -> list[bytes]:
    """Return a copy of the state of both generators."""
    return [ctypes.string_at(address, ctypes.sizeof(_GeneratorState)) for address in _addresses()]


def set_state(states: list[bytes]) -> None:
    """Restore the states that `get_state` returned."""
    for address, state in zip(_addresses(), states, strict=True):
        ctypes.memmove(address, state, len(state))


def seed(number: int) -> None:
    """Seed both generators, each with a different number."""
    for i, address in enumerate(_addresses()):
        _helperlib.rnd_seed(address, number ^ i)
