from functools import partial

from islands.algorithms.cma.optimiser import CMA

OPTIMISERS = {"cma": CMA, "diagonal cma": partial(CMA, diagonal=True)}
