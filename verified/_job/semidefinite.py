"""Factor a singular covariance exactly. Paths and estimates take one, and samples do not."""

from fractions import Fraction

from verified._arithmetic.numbers import Matrix, Vector, identity
from verified._errors import InputError


def factor(covariance: Matrix) -> tuple[Matrix, Vector]:
    """`(C, D)` with `covariance = C diag(D) Cᵀ`, C unit lower triangular and D >= 0."""
    rest = [list(row) for row in covariance]
    triangle: list[list[Fraction]] = [list(row) for row in identity(len(rest))]
    for k, top in enumerate(rest):
        later = [i for i in range(k + 1, len(rest)) if top[i]]
        if top[k] < 0 or top[k] == 0 and later:
            raise InputError(
                "covariance is not positive definite, nor semidefinite. If it is meant to be "
                'singular, give exact numbers, such as "0.1" for the float 0.1'
            )
        for i in later:
            triangle[i][k] = top[i] / top[k]
            for j in later:
                rest[i][j] -= triangle[i][k] * top[j]
    return tuple(map(tuple, triangle)), tuple(row[k] for k, row in enumerate(rest))
