"""Objectives that move: predicting the move, and following one optimum."""
