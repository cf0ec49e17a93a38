"""The main interface: `RBM`, `Path`, `Wedge` and the exact Skorokhod solver.

It imports `_estimation` and the layers below it.
"""
