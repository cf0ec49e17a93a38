"""Model files, network files and the named models. It imports `_networks` and the layers below."""
