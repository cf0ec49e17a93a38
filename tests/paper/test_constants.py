"""The appendix's constants: they hold the printed values, are narrow, and are bounds."""

from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from verified import RBM, InputError, gamma, paper, skorokhod
from verified import strategies as vs

F = Fraction


def real(x):
    return mpmath.mpf(F(x).numerator) / F(x).denominator


def printed_k(width, r):
    width, r = real(width), real(r)
    terms = (j * mpmath.exp(-2 / r * width**2 * (j - 1) ** 2) for j in range(1, 1500))
    return 8 * width / r * mpmath.fsum(terms)


def near(interval, value):
    """The reference has 300 bits, and an interval may be narrower than that."""
    slack = abs(value) * mpmath.mpf(2) ** -280
    return interval.lower - slack <= value <= interval.upper + slack


@pytest.mark.parametrize("bits", [1, 53, 200])
@pytest.mark.parametrize(
    ("width", "r"), [(1, 1), ("1/100", 1), (5, "1/3"), ("0.3", 7), (9, "1e-9")]
)
def test_k_holds_the_printed_sum_and_is_narrow(width, r, bits):
    found = paper.K(-2, F(width) - 2, r, bits=bits)
    with mpmath.workprec(300):
        assert near(found, printed_k(width, r))
        assert found.width <= found.lower * 2.0**-bits


def test_k_j_holds_the_printed_term():
    with mpmath.workprec(300):
        assert near(paper.K_j(3, -1, "1/2", 5), real("36/5") * mpmath.exp(real("-18/5")))


@pytest.mark.parametrize(
    ("low", "high", "v"),
    [((-1, "-1/2"), (1, "3/2"), "1/4"), ((-1, 0), (0, 1), 0), (("-1/4", 1), ("-1/4", 1), "1/8")],
    ids=["apart", "touching", "one-cell"],
)
def test_constants_hold_the_printed_values(low, high, v):
    (l0, l1), (u0, u1), v, length, s = map(F, low), map(F, high), F(v), F(1, 2), F(1, 5)
    found = paper.constants((l0 + 7, l1 + 7), (u0 + 7, u1 + 7), length, 7, v + 7, at=s)
    with mpmath.workprec(300):
        pairs = [
            2 * printed_k(w, s) * printed_k(w, length - s) * real(w) if w > 0 else 0
            for w in (u1 - l0, u1 - l1, u0 - l0, u0 - l1)
        ]
        k_pi = real(max(abs(u1 * length - s * v), abs(l0 * length - s * v)) / (s * (length - s)))
        c_rho = sum(pairs) * real(u1 - l0)
        expected = dict(zip(("K_12", "K_34", "K_56", "K_78"), pairs, strict=True))
        expected |= dict(c_pi=1, K_pi=k_pi, K_rho=sum(pairs), c_rho=c_rho)
        expected["K_2"] = k_pi + sum(pairs) / c_rho
        for name, value in expected.items():
            interval = getattr(found, name)
            assert near(interval, value) and interval.width <= interval.lower * 2.0**-53, name


@settings(max_examples=40)
@given(vs.bands(shapes=["plain", "far", "on-barrier"]), st.fractions(-1, 1, max_denominator=50))
def test_k_bounds_the_change_in_gamma(band, step):
    change = abs(gamma(*band) - gamma(*band._replace(a=band.a + step)))
    assert change.lower <= (paper.K(*band[:3]) * abs(step)).upper


@settings(max_examples=40)
@given(vs.skorokhod_problems(), st.data())
def test_k_1_bounds_the_change_in_the_reflected_path(problem, data):
    signs = st.sampled_from([F(1, 8), F(-1, 8)])
    moved = [problem.points[0], *([x + data.draw(signs) for x in p] for p in problem.points[1:])]
    ends = skorokhod(*problem).y[-1], skorokhod(*problem._replace(points=moved)).y[-1]
    change = max(abs(x - y) for x, y in zip(*ends, strict=True))
    assert change <= paper.K_1(RBM(reflection=problem.reflection)) / 8


def test_k_1_is_attained_by_a_fan_in():
    model = RBM(routing=[[0, 0, 1], [0, 0, 1], [0, 0, 0]])
    assert paper.K_1(model) == 6
    # One unit of noise: all three stations dip further, and then all end higher.
    points = [[0, 0, 0], [-2, -2, -10], [-2, -2, -10], [-9, -9, 20]]
    noise = [[0, 0, 0], [-1, -1, -1], [-1, -1, -1], [1, 1, 1]]
    noisy = [
        [x + e for x, e in zip(*pair, strict=True)] for pair in zip(points, noise, strict=True)
    ]
    ends = [skorokhod(range(4), driver, model.reflection).y[-1][2] for driver in (points, noisy)]
    assert ends[1] - ends[0] == 6


def test_k_1_ignores_the_length_of_each_push():
    assert paper.K_1(RBM(reflection=[[3, 0], [-3, "1/7"]])) == 4


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: paper.K(1, 1, 1), "L must be less than U"),
        (lambda: paper.K(0, 1, 0), "r must be positive"),
        (lambda: paper.K(0, "1e-9", 1), "past the limit"),
        (lambda: paper.K(0, 1, 1, bits=0), "bits"),
        (lambda: paper.K_j(0, 0, 1, 1), "j must be between"),
        (lambda: paper.K_1([[1]]), "verified.RBM"),
        (lambda: paper.constants((-1, 0), (0, 1), 1, 0, 0, at=1), "no density"),
        (lambda: paper.constants((-1, 0), (0, 1), 1, 0, 2, at="1/2"), "probability zero"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
