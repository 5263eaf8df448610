"""Telling basins of attraction apart: samples, clusters, valleys and overlapping Gaussians."""
