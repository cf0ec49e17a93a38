"""Certified exact sampling of multidimensional reflected Brownian motion.

Each name is imported on first use. So importing the package imports neither Numba, sympy,
Hypothesis nor pytest, and checking a certificate does not import the sampler.
"""

import importlib
from typing import TYPE_CHECKING, Any

from verified import _old_pickles  # noqa: F401  (it must be in place before pickle looks)

if TYPE_CHECKING:
    from verified._arithmetic.interval import Interval
    from verified._bridge.probabilities import crossing, gamma, increment_density, layer_probability
    from verified._errors import BudgetError, InputError, Undecided
    from verified._estimation.answers import Level
    from verified._estimation.result import Estimates
    from verified._files.loading import load_model, load_network
    from verified._job.order import Budget
    from verified._model.path import Driver, Path, Tube
    from verified._model.rbm import RBM, Arrays
    from verified._model.skorokhod import SkorokhodSolution, skorokhod
    from verified._model.wedge import Wedge
    from verified._networks.network import Network
    from verified._networks.solution import NetworkSolution
    from verified._networks.sweep import NetworkSweep
    from verified._stats.intervals import Estimate
    from verified._stats.summary import Summary, summarize

__version__ = "1.2.0"
__all__ = [
    "RBM",
    "Arrays",
    "Budget",
    "BudgetError",
    "Driver",
    "Estimate",
    "Estimates",
    "InputError",
    "Interval",
    "Level",
    "Network",
    "NetworkSolution",
    "NetworkSweep",
    "Path",
    "SkorokhodSolution",
    "Summary",
    "Tube",
    "Undecided",
    "Wedge",
    "crossing",
    "gamma",
    "increment_density",
    "layer_probability",
    "load_model",
    "load_network",
    "skorokhod",
    "summarize",
]

_HOMES = {
    "_bridge.probabilities": ("crossing", "gamma", "increment_density", "layer_probability"),
    "_errors": ("BudgetError", "InputError", "Undecided"),
    "_arithmetic.interval": ("Interval",),
    "_job.order": ("Budget",),
    "_model.rbm": ("RBM", "Arrays"),
    "_files.loading": ("load_model", "load_network"),
    "_model.path": ("Driver", "Path", "Tube"),
    "_model.skorokhod": ("SkorokhodSolution", "skorokhod"),
    "_estimation.answers": ("Level",),
    "_estimation.result": ("Estimates",),
    "_stats.intervals": ("Estimate",),
    "_stats.summary": ("Summary", "summarize"),
    "_networks.network": ("Network",),
    "_networks.solution": ("NetworkSolution",),
    "_networks.sweep": ("NetworkSweep",),
    "_model.wedge": ("Wedge",),
}
_SUBPACKAGES = ("audit", "certificates", "laws", "paper", "strategies", "testing")


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"verified.{name}")
    for home, names in _HOMES.items():
        if name in names:
            value = globals()[name] = getattr(importlib.import_module(f"verified.{home}"), name)
            value.__module__ = __name__  # the path that a pickle names
            return value
    raise AttributeError(f"module 'verified' has no attribute {name!r}")


def __dir__() -> list[str]:
    # `strategies` and `testing` need an extra, and tools fetch every name listed here.
    return sorted([*__all__, "__version__", "audit", "certificates", "laws", "paper"])
