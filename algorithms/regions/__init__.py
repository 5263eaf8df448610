"""Starting stages: samples that find promising regions before any optimiser runs."""
