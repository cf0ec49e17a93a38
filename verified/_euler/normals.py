"""Standard normals in vector instructions, in half the time that NumPy's take.

Unlike the steps, these must be right, or an estimate is biased. Tests check the generator against
NumPy's SFC64, bit for bit, and the series against NumPy's functions, to 1e-11.
"""

import math

import numpy as np
from numpy.typing import NDArray

from verified._euler.compiling import on_first_use
from verified._job.arrays import Floats

_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))
# Highest powers first: of atanh(s) / s, sin(x) / x and cos(x), in s² and x².
_ATANH = tuple(1 / (2 * k + 1) for k in reversed(range(7)))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(9)))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in reversed(range(10)))


@on_first_use("u8[:, ::1], f8[:, ::1]")
def to_uniforms(states: NDArray[np.uint64], rows: Floats) -> None:
    """Fill each column with numbers in [0, 1), from the SFC64 generator in that of `states`."""
    a, b, c, count = states[0], states[1], states[2], states[3]
    word = np.uint64
    for k in range(len(rows)):
        row = rows[k]
        for n in range(len(row)):
            x, count[n] = a[n] + b[n] + count[n], count[n] + word(1)
            a[n], b[n] = b[n] ^ b[n] >> word(11), c[n] + (c[n] << word(3))
            c[n] = (c[n] << word(24) | c[n] >> word(40)) + x
            row[n] = word(x >> word(12) | word(0x3FF << 52)).view(np.float64) - 1.0


@on_first_use("f8[::1], f8[::1]")
def to_normals(first: Floats, second: Floats) -> None:
    """Replace uniforms (u, v) by √(-2 log(1 - u)) (cos, sin)(2π v - π), after Box and Muller."""
    for n in range(len(first)):
        bits = np.float64(1.0 - first[n]).view(np.int64)
        power = (bits - _ROOT_HALF) >> 52
        near_one = np.int64(bits - (power << 52)).view(np.float64)
        s, x = (near_one - 1.0) / (near_one + 1.0), math.pi * (second[n] - 0.5)
        square, angle, atanh, sine, cosine = s * s, x * x, 0.0, 0.0, 0.0
        for term in _ATANH:
            atanh = atanh * square + term
        for term in _SINE:
            sine = sine * angle + term
        for term in _COSINE:
            cosine = cosine * angle + term
        radius = math.sqrt(-2.0 * (np.int32(power) * math.log(2.0) + 2.0 * s * atanh))
        sine *= x
        first[n], second[n] = radius * (1.0 - 2.0 * sine * sine), 2.0 * radius * sine * cosine
