"""Blanchet and Murthy's algorithms as printed, corrected only where they are unsound.

They are here to be studied and checked. To draw samples, use `RBM.sample`.

It imports `_model` and the layers below it.
"""

from verified._pickles import publish
from verified.paper._budget import Progress, Unfinished
from verified.paper._constants import K_1, Constants, K, K_j, constants
from verified.paper._precondition import Preconditioned, preconditioning
from verified.paper._sampler import Verdict, rar_sampler, sample
from verified.paper._strong import Approximation, IntersectionLayer, approx_rbm, epsilon_strong
from verified.paper._stylized import refine_until_accept_reject

__all__ = [
    "K",
    "K_1",
    "Approximation",
    "Constants",
    "IntersectionLayer",
    "K_j",
    "Preconditioned",
    "Progress",
    "Unfinished",
    "Verdict",
    "approx_rbm",
    "constants",
    "epsilon_strong",
    "preconditioning",
    "rar_sampler",
    "refine_until_accept_reject",
    "sample",
]
publish(__name__)
