"""The inner loop of a rung. Paths are the last axis, so that they fill the vector lanes."""

import math

import numpy as np

from verified._euler.compiling import on_first_use
from verified._job.arrays import Floats

SIEGMUND = 0.5826
"""Steps of variance v miss a boundary as if it lay this many √v further off (Siegmund 1979)."""


@on_first_use("f8[:, ::1], f8[:, :, ::1], f8[::1], i8, f8[:, ::1], f8[:, ::1], f8[:, ::1], i8")
def advance(
    y: Floats,
    normals: Floats,
    durations: Floats,
    group: int,
    stations: Floats,
    mixing: Floats,
    reflection: Floats,
    passes: int,
) -> None:
    """Move y, of shape (d, paths), by one step for each `group` of the durations.

    `normals` has the shape (steps, d, paths), and `stations` a row of (drift, deviation, highest
    floor) for each. A step pushes each station in turn up to its floor, `passes` times over.
    """
    size, lanes = y.shape
    work = np.empty(lanes)
    # For each column, the first and the last station that it moves. In a line they are neighbours.
    is_used = (mixing != 0) | (reflection != 0)
    lows = np.array([np.argmax(is_used[:, k]) for k in range(size)])
    highs = np.array([size - np.argmax(is_used[::-1, k]) for k in range(size)])
    for first in range(0, len(durations), group):
        duration = durations[first : first + group].sum()
        for k in range(size):
            work[:] = 0.0
            for step in range(first, first + group):
                root, noise = math.sqrt(durations[step]), normals[step, k]
                for n in range(lanes):
                    work[n] += root * noise[n]
            for i in range(lows[k], highs[k]):
                factor, move, row = mixing[i, k], stations[i, 0] * duration * (i == k), y[i]
                for n in range(lanes if factor or move else 0):
                    row[n] += factor * work[n] + move
        for _ in range(passes):
            for j in range(size):
                floor = min(SIEGMUND * stations[j, 1] * math.sqrt(duration), stations[j, 2])
                row = y[j]
                for n in range(lanes):
                    work[n] = max(floor - row[n], 0.0)
                for i in range(lows[j], highs[j]):
                    factor, row = reflection[i, j], y[i]
                    for n in range(lanes if factor else 0):
                        row[n] += factor * work[n]
