"""The default for one objective: several kinds of search that compete for the budget."""
