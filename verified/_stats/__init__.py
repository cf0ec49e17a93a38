"""Every interval and p-value that is made from samples. It imports `_io` and the layers below."""
