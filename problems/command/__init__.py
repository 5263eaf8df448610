"""External programs as objectives."""

from islands.problems.command.command import Command

__all__ = ["Command"]
