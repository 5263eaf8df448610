"""Differential evolution, plain and adaptive."""

import numpy as np

from islands.algorithms.evolution.population import SMALLEST_POPULATION, PopulationOptimiser
from islands.algorithms.evolution.variation import (
    binomial_crossover,
    differential_mutation,
    distinct_partners,
    repair,
)
from islands.problems.arrays import BoolArray, FloatArray
from islands.problems.domain import Domain
from islands.problems.evaluated import Evaluated

_MEMORY = 6
_ELITE = 0.15
_SCATTER = 0.1


class DifferentialEvolution(PopulationOptimiser):
    """DE/rand/1/bin (Storn and Price, 1997), with `weight` for F and `crossover` for CR."""

    def __init__(
        self,
        domain: Domain,
        rng: np.random.Generator,
        size: int,
        sample: FloatArray | None = None,
        *,
        weight: float = 0.5,
        crossover: float = 0.9,
    ) -> None:
        super().__init__(domain, rng, max(size, SMALLEST_POPULATION), sample)
        self.weight, self.crossover = weight, crossover

    def breed(self) -> FloatArray:
        x, rng = self.members.x, self.rng
        base, plus, minus = x.take(distinct_partners(self.size, 3, rng), axis=0)
        donors = differential_mutation(self.domain, base, plus, minus, self.weight, rng)
        return repair(self.domain, binomial_crossover(x, donors, self.crossover, rng), x)

    def select(self, offspring: Evaluated) -> None:
        self.members = _survivors(self.members, offspring)


class SuccessHistoryDE(PopulationOptimiser):
    """SHADE (Tanabe and Fukunaga, 2013): current-to-pbest/1/bin that learns its F and CR.

    A success counts by the length of its step (Viktorin et al., 2019), not by its gain. So only
    the order of values matters, and failed or infeasible points need no special case.
    """

    def __init__(
        self, domain: Domain, rng: np.random.Generator, size: int, sample: FloatArray | None = None
    ) -> None:
        super().__init__(domain, rng, max(size, SMALLEST_POPULATION), sample)
        self._memory = np.full((2, _MEMORY), 0.5)  # rows: F and CR
        self._updates = 0
        self._tried = np.empty((2, self.size))
        self._archive = np.empty((0, domain.dimension))

    def breed(self) -> FloatArray:
        domain, rng, x, n = self.domain, self.rng, self.members.x, self.size
        slot, quantile, elite, donor = rng.random((4, n))
        self._tried = self._memory.take((slot * _MEMORY).astype(np.intp), axis=1)
        self._tried[0] = _positive_cauchy(self._tried[0], quantile)
        self._tried[1] += rng.normal(0.0, _SCATTER, n)
        np.minimum(np.maximum(self._tried, 0.0, out=self._tried), 1.0, out=self._tried)
        weight, crossover = self._tried[:, :, None]

        leaders = self.members.order()[(elite * max(2.0, _ELITE * n)).astype(np.intp)]
        plus, minus = distinct_partners(n, 2, rng)
        archived = (donor * (n + len(self._archive))).astype(np.intp)
        pool = np.concatenate([x, self._archive])
        behind = pool.take(np.where(archived >= n, archived, minus), axis=0)
        base = self._toward(x.take(leaders, axis=0), weight)
        donors = differential_mutation(domain, base, x.take(plus, axis=0), behind, weight, rng)
        return repair(domain, binomial_crossover(x, donors, crossover, rng), x)

    def select(self, offspring: Evaluated) -> None:
        improved = offspring.beats(self.members)
        if improved.any():
            self._learn(improved, offspring)
        self.members = _survivors(self.members, offspring)

    def _toward(self, leaders: FloatArray, weight: FloatArray) -> FloatArray:
        x, unordered = self.members.x, self.domain.unordered
        moved = x + weight * self.domain.difference(leaders, x)
        if unordered.any():
            inherited = np.where(self.rng.random(x.shape) < weight, leaders, x)
            return np.where(unordered, inherited, moved)
        return moved

    def _learn(self, improved: BoolArray, offspring: Evaluated) -> None:
        beaten = self.members.x[improved]
        self._archive = np.concatenate([beaten, self._archive])[: self.size]
        steps = self.domain.distance(offspring.x[improved], beaten)
        tried = self._tried[:, improved]
        weighted = tried * steps
        totals = weighted.sum(axis=1)
        if totals.all():
            # The Lehmer mean leans to large values, against the drift toward timid steps.
            self._memory[:, self._updates % _MEMORY] = (weighted * tried).sum(axis=1) / totals
            self._updates += 1


def _positive_cauchy(centre: FloatArray, quantile: FloatArray) -> FloatArray:
    """Quantiles of a Cauchy distribution cut off at zero, which saves redrawing."""
    lowest = np.arctan(centre * (-1 / _SCATTER))
    return centre + _SCATTER * np.tan(lowest + quantile * (np.pi / 2 - lowest))


def _survivors(targets: Evaluated, trials: Evaluated) -> Evaluated:
    """Row by row the better point. A tie goes to the trial, so that plateaus can be crossed."""
    kept = targets.beats(trials)
    column = kept[:, None]
    return Evaluated(
        np.where(column, targets.x, trials.x),
        np.where(column, targets.f, trials.f),
        np.where(kept, targets.violation, trials.violation),
        np.where(column, targets.margins, trials.margins),
        np.where(kept, targets.id, trials.id),
    )
