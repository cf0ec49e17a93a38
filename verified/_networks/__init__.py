"""All about queues: a network, its files, its RBM and its solution.

`description` holds a checked network, `brownian` builds its RBM, and `solving` turns what one of
the `methods` finds into a `solution`. `network` is the public face of them all.

It imports `_model` and the layers below it.
"""
