"""The accounts that decide which kind of search gets the next evaluations."""

import math
import statistics
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from islands.algorithms.portfolio.searches import Search, Situation
from islands.algorithms.strategy import Report
from islands.problems.arrays import FloatArray
from islands.problems.domain import Domain
from islands.problems.evaluated import Evaluated

_APART = 1e-4  # a point nearer than this to a known one is no discovery
_MERIT = 4  # what a kind gains, in shares of its own, by finding values as good as the record
_LEAD = 3  # the factor for a kind whose live run holds the record
_LEAST_SHARE = 0.01  # lets the last run of a kind finish


@dataclass(eq=False)
class Account:
    """One kind of search.

    Attributes:
        claim: Its present weight in the sharing of the budget.
        debt: The points that it has had, each divided by its claim at the time.
        best: The best feasible value that it has discovered.
        tried: Whether any of its runs has ended.
    """

    search: Search
    runs: list["Run"] = field(default_factory=list)
    claim: float = 1.0
    debt: float = 0.0
    spent: int = 0
    best: float = math.inf
    tried: bool = False


@dataclass(eq=False)
class Run:
    """One live island.

    Attributes:
        generations: What it has been allotted; 0 while it is paused.
        polish: Whether it only takes another run's find to the bottom of its basin.
        origin: The known point that it set out from, if any; shape (1, d).
        credit: The points that it may still have ahead of every other run, and free of debt.
    """

    island: int
    account: Account
    size: int
    generations: int
    polish: bool = False
    origin: FloatArray | None = None
    credit: int = 0
    best: float = math.inf


class Ledger:
    """What each kind of search has cost and found.

    Attributes:
        best: The best point so far.
        holder: The run that discovered it, if one did; it may have ended.
    """

    def __init__(self, domain: Domain, searches: list[Search]) -> None:
        self._domain = domain
        self.accounts = {type(search): Account(search) for search in searches}
        self.live: dict[int, Run] = {}
        self.best = Evaluated.empty(domain.dimension)
        self.holder: Run | None = None
        self._ends: deque[float] = deque(maxlen=64)

    def enter(self, run: Run) -> None:
        self.live[run.island] = run
        run.account.runs.append(run)

    def book(self, report: Report) -> None:
        """Charge a run for an epoch, and credit it with what it found."""
        run = self.live[report.island]
        account = run.account
        account.spent += report.spent
        # Free points count too, or a search that only meets rejections would keep its turn.
        if run.credit > 0:
            run.credit -= len(report.told)
        else:
            account.debt += len(report.told) / account.claim
        if len(report.told):
            self._recognise(run, report.told.best())
        if report.stop:
            del self.live[run.island]
            account.runs.remove(run)
            account.tried = True
            if run.best < math.inf:
                self._ends.append(run.best)

    def claimants(self, now: Situation) -> list[Account]:
        """The accounts that can use evaluations, with their claims brought up to date."""
        # A kind is judged by its distance from the record, beside that of a typical run.
        typical = statistics.median(self._ends) - now.record if self._ends else 0.0
        able = []
        for account in self.accounts.values():
            share = account.search.share(now)
            if not share and not account.runs:
                continue
            gap = account.best - now.record if account.tried else 0.0
            merit = math.exp(-3 * gap / typical) if 0 < typical < math.inf else float(gap == 0)
            lead = _LEAD if self.holder in account.runs else 1
            account.claim = max(share, _LEAST_SHARE) * (1 + _MERIT * merit) * lead
            able.append(account)
        return able

    def _recognise(self, run: Run, point: Evaluated) -> None:
        new = (
            run.origin is None
            or np.abs(self._domain.difference(point.x, run.origin)).max() > _APART
        )
        if new and point.feasible[0]:
            run.best = min(run.best, float(point.value[0]))
            run.account.best = min(run.account.best, run.best)
        if point.beats(self.best)[0]:
            self.best = point
            if new:
                self.holder = run
