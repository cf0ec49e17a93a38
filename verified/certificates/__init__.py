"""Check and explain certificates. `RBM.sample(..., certificate=FILE)` writes them.

docs/reference/certificates.md specifies the format, and docs/how-it-works/map.md the map from seeds
to samples.

It imports `_model` only to return a model, and `_checker` imports nothing of the sampler.
"""

from verified._pickles import publish
from verified.certificates._check import CheckResult, check
from verified.certificates._explain import Explanation, explain

__all__ = ["CheckResult", "Explanation", "check", "explain"]
publish(__name__)
