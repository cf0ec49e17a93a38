"""A small queueing library, in doubles. `workload.faulty` has a wrong twin of each function."""

import math

import numpy as np


def stay(L, U, r, a, b, terms=None):
    """The probability that a bridge stays in (L, U), to absolute accuracy."""
    if not L < min(a, b) <= max(a, b) < U:
        return 0.0
    width, u, v = U - L, a - L, b - L
    if terms is None and width**2 < r / 10:  # the probability is below 1e-20
        return 0.0
    steps = [k * width for k in range(-(terms or 20), (terms or 20) + 1)]
    return math.fsum(
        math.exp(-2 * k * (k + v - u) / r) - math.exp(-2 * (k + u) * (k + v) / r) for k in steps
    )


def step(y, increment, reflection):
    """Push on the faces that need it, adding faces until none is left negative."""
    free = y + increment
    y, pushed = free, np.zeros(len(free), dtype=bool)
    while (y[~pushed] < 0).any():
        pushed |= y < 0
        push = np.linalg.solve(reflection[np.ix_(pushed, pushed)], -free[pushed])
        y = np.where(pushed, 0, free + reflection[:, pushed] @ push)
    return y


def solve(times, points, reflection):
    """The reflected path at the driver's times."""
    path = [points[0]]
    for increment in np.diff(points, axis=0):
        path.append(step(path[-1], increment, reflection))
    return np.array(path)


def euler(model, increments, dt):
    """A time-stepping scheme: where these increments of the free process lead."""
    reflection, _, _, y = model.to_numpy()
    for increment in increments:
        y = step(y, increment, reflection)
    return y


def sample(model, time, size, seed):
    """Exact samples for stations that are independent, from each driver's end and minimum."""
    rng, shape = np.random.default_rng(seed), (size, model.dimension)
    drift, start = np.array(model.drift, float), np.array(model.start, float)
    variance = np.array(model.covariance, float).diagonal() * time
    end = rng.normal(drift * time, np.sqrt(variance), shape)
    lowest = (end - np.sqrt(end**2 + 2 * variance * rng.exponential(size=shape))) / 2
    return end + np.maximum(start, -lowest)
