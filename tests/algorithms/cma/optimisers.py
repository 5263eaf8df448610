from functools import partial

from islands.algorithms.cma.optimiser import CMA
from islands.algorithms.cma.surrogate import ModelledCMA

OPTIMISERS = {"cma": CMA, "diagonal cma": partial(CMA, diagonal=True), "modelled cma": ModelledCMA}
