from islands.algorithms.nmesis.niche import Niche

OPTIMISERS = {"niche": Niche}
