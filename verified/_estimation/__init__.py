"""What is E f(Y)? A closed form where there is one, and otherwise an interval from samples.

It imports `_closed_forms`, `_stats` and the layers below them.
"""
