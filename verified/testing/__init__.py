"""Assertions and ready-made test suites, with certified expected values.

The assertions need neither pytest nor Hypothesis. The suites need the `testing` extra.

It imports `strategies`, the public names of `audit`, and the layers below them.
"""

from verified._pickles import publish
from verified.testing._assertions import assert_close, assert_contains, assert_solves_skorokhod
from verified.testing._bridge_suites import gamma_suite, layer_suite
from verified.testing._law import assert_follows_law
from verified.testing._sampler_suite import sampler_suite
from verified.testing._scheme import assert_scheme_converges, scheme_suite
from verified.testing._solver_suites import skorokhod_suite, step_suite

__all__ = [
    "assert_close",
    "assert_contains",
    "assert_follows_law",
    "assert_scheme_converges",
    "assert_solves_skorokhod",
    "gamma_suite",
    "layer_suite",
    "sampler_suite",
    "scheme_suite",
    "skorokhod_suite",
    "step_suite",
]
publish(__name__)
