"""Audits of other implementations: is it right, how wrong is it, and why?

It imports `_judging`, `laws`, `_model` and the layers below them.
"""

from verified._pickles import publish
from verified._stats.intervals import Bounds
from verified.audit._estimates.audit import estimates
from verified.audit._estimates.result import EstimateRow, EstimatesResult
from verified.audit._parts.claims import ClaimResult, envelope, lipschitz
from verified.audit._parts.decisions import decisions
from verified.audit._parts.inputs import cases
from verified.audit._parts.midpoint_result import BridgeDraws, MidpointsResult
from verified.audit._parts.midpoints import midpoints
from verified.audit._parts.rows import Case, CasesResult
from verified.audit._parts.search import Witness
from verified.audit._parts.solvers import skorokhod
from verified.audit._parts.values import crossing, gamma, layer
from verified.audit._samples.audit import samples
from verified.audit._samples.diagnosis import Cause
from verified.audit._samples.evidence import Check
from verified.audit._samples.result import SamplesResult
from verified.audit._schemes.audit import scheme
from verified.audit._schemes.increments import export_increments
from verified.audit._schemes.result import SchemeResult, StepError
from verified.audit._shared.result import Result

__all__ = [
    "Bounds",
    "BridgeDraws",
    "Case",
    "CasesResult",
    "Cause",
    "Check",
    "ClaimResult",
    "EstimateRow",
    "EstimatesResult",
    "MidpointsResult",
    "Result",
    "SamplesResult",
    "SchemeResult",
    "StepError",
    "Witness",
    "cases",
    "crossing",
    "decisions",
    "envelope",
    "estimates",
    "export_increments",
    "gamma",
    "layer",
    "lipschitz",
    "midpoints",
    "samples",
    "scheme",
    "skorokhod",
]
publish(__name__)
