"""What `auto` resolves to for one objective."""

from typing import ClassVar

from islands.algorithms.cma.method import CMAES
from islands.algorithms.context import Context, Pace, Task
from islands.algorithms.method import Method
from islands.algorithms.strategy import Strategy


class Portfolio(Method):
    """Several kinds of search, chosen from the dimension and the budget."""

    name: ClassVar[str] = "auto"

    def default_pace(self, task: Task) -> Pace:
        return CMAES().default_pace(task)

    def strategy(self, context: Context) -> Strategy:
        return CMAES().strategy(context)
