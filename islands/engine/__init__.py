"""The machinery of a run: the logical schedule, and the drivers that carry it out."""
