from islands.algorithms.local.search import LocalSearch

OPTIMISERS = {"local search": LocalSearch}
