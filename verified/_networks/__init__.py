"""All about queues: a network, its files, its RBM and its solution.

It imports `_model` and the layers below it.
"""
