"""Searches that improve one point: quasi-Newton descent, and a search along the axes."""
