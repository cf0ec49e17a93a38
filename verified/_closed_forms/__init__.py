"""The laws that have formulas, on a model's parameters. It imports `_job` and the layer below."""
