"""The same functions, each with one mistake."""

import numpy as np

import workload


def stay(L, U, r, a, b):
    """The series is cut short."""
    return workload.stay(L, U, r, a, b, terms=2)


def step(y, increment, reflection):
    """One push on each face, though it may drive another coordinate negative."""
    free = y + increment
    return free + reflection @ np.maximum(-free, 0)


def solve(times, points, reflection):
    """The rows of R are taken for its columns."""
    return workload.solve(times, points, reflection.T)


def euler(model, increments, dt):
    """A push on one station does not reach the others."""
    y = model.to_numpy().start
    for increment in increments:
        y = np.maximum(y + increment, 0)
    return y


def sample(model, time, size, seed, steps=50):
    """Euler steps that clip at zero."""
    rng, y = np.random.default_rng(seed), np.array(model.start, float)
    mean, covariance = (np.array(x, float) * time / steps for x in (model.drift, model.covariance))
    for increment in rng.multivariate_normal(mean, covariance, (steps, size)):
        y = np.maximum(y + increment, 0)
    return y
