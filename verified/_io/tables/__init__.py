"""Tables as people save them. It imports no more than `_io` does.

`table` reads one, and `columns` finds its stations. `headed` has those that a header tells.
The other modules serve these.
"""
