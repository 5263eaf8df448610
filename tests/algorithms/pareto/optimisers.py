from functools import partial

from islands.algorithms.pareto.hybrid import Hybrid
from islands.algorithms.pareto.nsga2 import SortingGA
from islands.algorithms.pareto.swarm import FrontSwarm

FRONT_OPTIMISERS = {
    "nsga2": partial(SortingGA, size=15),
    "swarm": partial(FrontSwarm, horizon=20, capacity=30),
    "hybrid": Hybrid,
    "modelled": partial(Hybrid, size=4, capacity=12, modelled=True),
}
