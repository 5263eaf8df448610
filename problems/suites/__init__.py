"""Families of built-in problems. Each module lists its makers, by name, in `PROBLEMS`."""
