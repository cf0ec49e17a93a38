"""The half that chooses where to look. It imports nothing of `bounds`, and writes only hints."""
