"""The rungs of an estimate: Euler schemes in plain floats. Nothing that certifies may import this.

A mistake here costs time, and cannot bias an estimate. It imports `_compiled` and the layers below.
"""
