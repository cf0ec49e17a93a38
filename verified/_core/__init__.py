"""The algorithm, written once. docs/how-it-works/core.md has its words and a reading order.

Python runs these functions on mpmath intervals. `verified._compiled` has Numba compile the very
same functions on binary64 intervals. So they keep to what both understand: ints, floats, tuples,
Intervals, `Struct`s, and the primitives of `machine` and `_arithmetic.primitives`.

It imports only `_bridge` and `_arithmetic`.
"""
