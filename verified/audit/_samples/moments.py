"""A test of the first two moments of one or two stations, valid at any sample size.

Each row is put in a block with m reference rows. Under the true law a block is exchangeable, so for
any function f that the pilot fixes, `exp f(row)` over the block's mean of `exp f` has expectation
1. So has the product over blocks, and any average of such products with fixed weights. By Markov's
inequality, one over that average is a p-value.

Here f is a combination of r, its squares and its cross-product, where r is √y, standardised and
clipped: the root takes out the skew, which costs power. The coefficients run over the lattice
points in a ball, and only those nearest to the observed error are added up. Leaving terms out can
only lower the average, and so can giving a rounded row the least f that its box allows.
"""

import math
import zlib
from collections.abc import Iterable, Iterator
from functools import cache, partial
from itertools import combinations_with_replacement, product

import numpy as np
from scipy.special import logsumexp

from verified._job.arrays import Floats
from verified.audit._samples.evidence import Boxes, Check, Group, Scale, TrueLaw

CLIP = 4  # standard deviations
_MOST_BLOCKS, _MOST_PARTNERS = 200_000, 20
_SPACING = 2  # of the lattice, in standard errors
_RADIUS = 3  # of the ball of lattice points, in steps: just past the smallest error that can fail
_NEAREST = 40  # lattice points
_DULL = 3  # standard errors: a smaller error is not worth the work


def _terms(group: Group) -> list[Group]:
    return [*((i,) for i in group), *combinations_with_replacement(group, 2)]


def _roots(scale: Scale, y: Floats) -> Floats:
    return np.asfortranarray(np.clip(scale.standardised(np.sqrt(np.maximum(y, 0))), -CLIP, CLIP))


def _products(terms: list[Group], r: Floats) -> Floats:
    return np.array([r[:, term].prod(axis=1) for term in terms])


def _moment(term: Group, scale: Scale, y: Floats) -> float:
    return float(_products([term], _roots(scale, y)).mean())


def _product_bounds(terms: list[Group], boxes: Boxes) -> Boxes:
    """Each product lies between its values at the corners of a row's box."""
    corners = [
        np.prod(list(product(*([end[:, i] for end in boxes] for i in term))), axis=1)
        for term in terms
    ]
    return Boxes(*(np.array([pick(x, axis=0) for x in corners]) for pick in (np.min, np.max)))


def _covariance(products: Floats) -> Floats:
    return np.cov(products) + 1e-6 * np.eye(len(products))


@cache
def _ball(terms: int) -> Floats:
    points = np.array(list(product(range(-_RADIUS, _RADIUS + 1), repeat=terms)), float)
    return points[np.linalg.norm(points, axis=1) <= _RADIUS]


def _p_value(rows: Boxes, reference: Floats, pilot: Floats) -> float:
    """Each argument has one product in each row. The reference holds m columns for each block."""
    terms, blocks = rows.lower.shape
    partners = reference.shape[1] // blocks
    variance = (1 + 1 / partners) / blocks
    error = (rows.lower + rows.upper).mean(axis=1) / 2 - reference.mean(axis=1)
    best = np.linalg.solve(_covariance(reference), error)
    if best @ error < _DULL**2 * variance:
        return 1.0
    unit = np.linalg.cholesky(_covariance(pilot)).T / (_SPACING * variance**0.5)
    ball, logs = _ball(terms), []
    for point in ball[np.argsort(np.linalg.norm(ball - unit @ best, axis=1))[:_NEAREST]]:
        f = np.linalg.solve(unit, point)
        least = np.maximum(f, 0) @ rows.lower + np.minimum(f, 0) @ rows.upper
        with np.errstate(over="ignore"):
            others = np.exp((f @ reference).reshape(partners, blocks) - least).sum(axis=0)
        logs.append(blocks * math.log1p(partners) - np.log1p(others).sum())
    return math.exp(min(0.0, math.log(len(ball)) - logsumexp(logs)))


def moment_checks(boxes: Boxes, truth: TrueLaw, groups: Iterable[Group]) -> Iterator[Check]:
    """One for each group."""
    blocks = min(len(boxes.lower), len(truth.sample), _MOST_BLOCKS)
    used = blocks * min(len(truth.sample) // blocks, _MOST_PARTNERS)
    scale = TrueLaw(np.sqrt(np.maximum(truth.pilot, 0)), truth.sample, {}).scale
    sample, pilot = _roots(scale, truth.sample[:used]), _roots(scale, truth.pilot)
    # If there are rows to spare, the choice is at random, since they may be sorted.
    chosen = np.random.default_rng(zlib.crc32(truth.pilot.tobytes())).permutation(len(boxes.lower))
    boxes = Boxes(*(_roots(scale, end[chosen[:blocks]]) for end in boxes))
    for group in groups:
        terms = _terms(group)
        rows, reference = _product_bounds(terms, boxes), _products(terms, sample)
        observed, expected = (rows.lower + rows.upper).mean(axis=1) / 2, reference.mean(axis=1)
        k = int(np.argmax(abs(observed - expected) / (reference.std(axis=1) + 1e-3)))
        yield Check(
            "moments",
            group,
            "the mean of " + " ".join(f"r{i + 1}" for i in terms[k]),
            round(float(observed[k]), 6),  # a box is no sharper than that
            float(expected[k]),
            _p_value(rows, reference, _products(terms, pilot)),
            partial(_moment, terms[k], scale),
        )
