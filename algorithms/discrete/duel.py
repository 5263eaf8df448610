"""The default for discrete problems: annealing beside a race of populations."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from islands.algorithms.context import Context
from islands.algorithms.discrete.annealing import Annealing
from islands.algorithms.discrete.race import Entrants, Race
from islands.algorithms.discrete.strings import neighbours
from islands.algorithms.orders import Allot, Order, Send
from islands.algorithms.strategy import Epoch, Findings, Strategy
from islands.problems.evaluated import Evaluated

_RACE_FROM = 50  # sweeps of budget; with fewer, no population can converge
_LEADING, _TRAILING = 2.0, 0.25  # annealing's evaluations for each one of the race


class Duel(Strategy):
    """Runs annealing, each time twice as long, beside a race; whichever leads gets more.

    Annealing wins on small budgets and on rugged problems without clear groups, and populations
    where groups deceive. A sweep is as many evaluations as a string has neighbours.
    """

    def __init__(self, context: Context, entrants: Entrants) -> None:
        self._context = context
        self._sweep = neighbours(context.task.domain)
        half = replace(context.pace, width=max(1, context.pace.width // 2))
        self._race = Race(replace(context, pace=half), entrants)
        self._racing = False
        self._walkers: dict[int, int] = {}  # each one's generations an epoch
        self._length = 0
        self._best = Evaluated.empty(context.task.domain.dimension)
        self._share = _LEADING

    def start(self, known: Evaluated) -> Iterator[Order]:
        self._best = known.best()
        self._racing = self._context.task.budget >= _RACE_FROM * self._sweep
        if self._racing:
            yield from self._race.start(known)
        yield from self._anneal(self._context.task.budget)

    def step(self, epoch: Epoch) -> Iterator[Order]:
        for report in epoch.reports:
            best = report.told.best()
            if len(best) and (not len(self._best) or best.beats(self._best)[0]):
                self._best = best
                self._share = _LEADING if report.island in self._walkers else _TRAILING
            if report.stop is not None:
                self._walkers.pop(report.island, None)
        # A raised budget can make room for the race.
        self._racing |= epoch.remaining >= _RACE_FROM * self._sweep
        if self._racing:
            yield from self._race.step(epoch)
        yield from self._anneal(epoch.remaining)

    def findings(self) -> Findings:
        return self._race.findings()

    def _anneal(self, remaining: int) -> Iterator[Order]:
        pace, task = self._context.pace, self._context.task
        width = pace.width // 2 if self._racing else pace.width
        size = max(2, min(width, self._sweep))
        count = max(1, width // size)
        if len(self._walkers) < count:
            share = self._share / (1 + self._share) if self._racing else 1.0
            left = int(share * remaining / count) - self._sweep
            length = left if 3 * self._length > left else self._length
            self._length = max(2 * self._length, 4 * self._sweep)
            swaps = 0.5 if task.constraints else 0.15
            build = partial(Annealing, task.domain, size=size, length=max(0, length), swaps=swaps)
            for _ in range(count - len(self._walkers)):
                found = self._context.found(build, "annealing" if length > 0 else "hill climbing")
                self._walkers[found.island] = pace.epoch_length
                yield found
                if len(self._best):
                    yield Send(found.island, self._best)
        if self._racing:
            wanted = round(self._share * self._race.throughput / (size * count))
            generations = min(max(1, wanted), 4 * pace.epoch_length)
            for island in [i for i, given in self._walkers.items() if given != generations]:
                self._walkers[island] = generations
                yield Allot(island, generations)
