"""Several objectives: dominance, archives, swarms, NSGA-II and the default search for a front."""
