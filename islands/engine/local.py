"""The driver for `workers=0`: the whole schedule in the calling process."""

from collections.abc import Callable

from islands.engine.control import Control
from islands.engine.host import Host, untainted
from islands.engine.sitting import Sitting
from islands.problems.evaluator import Evaluator

WORKER = "local"


def drive_locally(
    sitting: Sitting, evaluator: Evaluator, control: Control, watch: Callable[[Sitting], None]
) -> None:
    """Run until the schedule is done or `control` says to pause, calling `watch` as it goes."""
    schedule = sitting.schedule
    host = Host(schedule.problem, evaluator, schedule.memory)
    sitting.tend()
    sitting.workers = 1
    while not schedule.done and control.pause is None:
        (island,), records = host([schedule.take()], (), evaluate=True)
        if control.signalled:
            sitting.log.add(untainted(records), WORKER)
            return
        sitting.log.add(records, WORKER)
        sitting.tend(urgent=bool(records) and records[-1].outcomes.ended_slowly)
        schedule.give_back(island)
        watch(sitting)
