"""Differential evolution, particle swarms and a genetic algorithm, and their operators."""
