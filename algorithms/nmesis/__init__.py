"""NMESIS (Pereira, 2015): every niche is a CMA-ES, and together they form a Gaussian mixture."""
