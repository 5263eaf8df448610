"""CMA-ES: a Gaussian that learns the shape of the landscape from the ranks of its samples."""
