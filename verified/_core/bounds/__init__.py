"""The half that must be right, whatever `search` answers. It never reads a hint."""
