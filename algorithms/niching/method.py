"""The settings of the default method for finding every optimum."""

from typing import ClassVar

from islands.algorithms.context import Context, Pace, Task
from islands.algorithms.method import Method
from islands.algorithms.niching.coordinator import Coordinator
from islands.algorithms.strategy import Strategy


class Niching(Method):
    """Every optimum: niches that end early on known ground, and start where little is known."""

    name: ClassVar[str] = "niching"

    def default_pace(self, task: Task) -> Pace:
        width = task.width or min(max(task.budget // 100, 8), 64)
        if width > 64 or task.budget < 200 * width:
            return Pace(width, lag=4 if width > 64 else 1, epoch_length=1)
        return Pace(width, lag=1, epoch_length=6)

    def strategy(self, context: Context) -> Strategy:
        return Coordinator(context, self.tolerance, self.max_solutions)
