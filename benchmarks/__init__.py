"""Measurements of Islands beside its peers; run each as `python -m benchmarks.NAME`."""
