"""The strategy that founds, merges and archives niches."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from islands.algorithms.basins.clustering import nearest_better
from islands.algorithms.basins.valleys import HillValley, separated
from islands.algorithms.cma.optimiser import CONVERGED
from islands.algorithms.cma.rates import default_size
from islands.algorithms.context import Context
from islands.algorithms.niching.archive import Archive, Optimum, Standard, smallest
from islands.algorithms.niching.knobs import T
from islands.algorithms.niching.niche import Niche, Progress, Start
from islands.algorithms.niching.survey import Survey
from islands.algorithms.orders import Evaluate, Note, Order, Retire, Send
from islands.algorithms.strategy import Epoch, Findings, Optima, Strategy
from islands.problems.evaluated import Evaluated

SAMPLE, VALLEY, REMOTE, HOP, CROSS = "sample", "valley", "remote", "hop", "cross"


@dataclass(slots=True)
class Live:
    source: str
    start: Start
    size: int
    advance: int
    parent: Optimum | None = None
    progress: Progress | None = None
    spent: int = 0


class Coordinator(Strategy):
    def __init__(self, context: Context, tolerance, max_solutions) -> None:
        self.context, self.tolerance = context, tolerance
        self.domain = context.task.domain
        d = self.domain.dimension
        self.survey = Survey(self.domain, context.rng)
        self.archive = Archive(self.domain, 2 * max(max_solutions, 1000))
        self.standard = Standard()
        self.live: dict[int, Live] = {}
        self.best = math.inf
        low = 1 / (1 + (d / 4) ** 2)
        self.share = {SAMPLE: 0.03 + 0.3 * low, VALLEY: 0.05 + 0.4 * low, REMOTE: T["remote"] * 0.4 * (1 - low), HOP: T["hop"], CROSS: T["cross"]}
        self.clock = dict.fromkeys(self.share, 0.0)
        self.spent = dict.fromkeys(self.share, 0)
        self.crossed: deque = deque()
        task = context.task
        self.smooth = not (task.noise or task.constraints or self.domain.levels.any())
        self.log = []
        self.nfev = 0
        self.news = []

    def start(self, known):
        self.survey.add(known)
        pace, task = self.context.pace, self.context.task
        n = max(min(20 * self.domain.dimension, task.budget // 5), pace.width * pace.epoch_length)
        return [self.survey.sample(n)]

    def step(self, epoch: Epoch):
        orders = []
        self.nfev += len(epoch.evaluated)
        ended = []
        for report in epoch.reports:
            if (live := self.live.get(report.island)) is None:
                continue
            live.progress = report.model
            live.spent += report.spent
            self.charge(live.source, report.spent)
            if len(report.model.best):
                self.survey.add_trail(report.model.best)
            if report.stop:
                ended.append((report.island, self.close(report.island), report.stop))
                if len(report.model.best) and report.model.best.violation[0] == 0:
                    self.best = min(self.best, report.model.best.f.item(0))
        old = self.standard
        self.measure()
        for island, live, stop in ended:
            orders += self.file(island, live, stop)
        self.archive.prune()
        if old != self.standard:
            orders += [Send(i, self.standard) for i in self.live]
        if self.news:
            marks = self.archive.landmarks(np.flatnonzero(np.isin(self.archive.keys, self.news[-32:])))
            orders += [Send(i, marks) for i in self.live]
            self.news = []
        if T["merge"] and epoch.number % max(1, 8 // self.context.pace.epoch_length) == 0:
            orders += self.gmm_minimize()
        if epoch.remaining:
            orders += self.fill()
        return orders

    def close(self, island):
        live = self.live.pop(island)
        self.charge(live.source, -live.advance)
        return live

    def gmm_minimize(self):
        ids = [i for i, l in self.live.items() if l.progress and len(l.progress.best)]
        if len(ids) < 2:
            return []
        bests = Evaluated.join([self.live[i].progress.best for i in ids])
        order = bests.order()
        ids, bests = [ids[i] for i in order], bests[order]
        parent, length = (a[:, 0] for a in nearest_better(bests.x, self.domain))
        starts = np.array([self.live[i].start.x for i in ids])
        close = length < 0.4 * self.domain.distance(starts, bests.x[parent])
        close &= [self.live[i].source != HOP for i in ids]
        rows = np.flatnonzero(close)
        pairs = [(ids[r], ids[parent[r]]) for r in rows]
        return list(HillValley(self.domain, self.standard.slack).test(bests[rows], bests[parent[rows]], 2, partial(self.merge, pairs)))

    def merge(self, pairs, valley):
        for (worse, better), apart in zip(pairs, valley):
            if not apart and worse in self.live and better in self.live:
                self.close(worse)
                yield Retire(worse, "no valley between them", better)

    def measure(self):
        typical, worst = self.survey.typical
        best = min(self.best, self.survey.points.f.item(0) if len(self.survey.points) else math.inf)
        scale = 0.0 if typical == math.inf else (typical - best or worst - best)
        noise = self.context.task.noise
        self.tol = self.tolerance if self.tolerance is not None else max(1e-6 * scale, 4 * noise)
        new = Standard(self.best + self.tol, max(1e-10 * scale, 5 * noise), max(1e-7 * scale, 6 * noise), noise > 0)
        old = self.standard
        if abs(new.bar - old.bar) > self.tol / 10 or not 0.5 * old.precision <= new.precision <= 2 * old.precision:
            self.standard = new

    def file(self, island, live, stop):
        p, archive = live.progress, self.archive
        self.log.append((live.source, stop, live.spent, p.best, live.start, live.parent, self.nfev))
        if p.into is not None:
            if (known := archive.get(p.into)) is not None:
                known.leader.hits += 1
            return [Note("merge", stop, island, p.into)]
        if not len(p.best) or p.best.violation[0] > 0:
            return []
        new = Optimum(island, p.best, stop == CONVERGED, p.reach)
        if live.parent is not None:
            new.hops = live.parent.hops * T["inherit"]
        distances = archive.distances(new.x)
        wanted = new.value <= self.standard.bar
        if len(archive) and not wanted:
            near = distances.argmin()
            if distances[near] < 2 * new.blur + 1e-6 and archive.values[near] <= new.value:
                return []
        rows = smallest(np.where(archive.values <= self.standard.bar, distances, np.inf), 3) if wanted else []
        others = [archive.optima[r] for r in rows]
        archive.add(new, distances)
        if not wanted:
            return []
        self.news.append(island)
        if not others:
            new.distinct = True
            return []
        b = Evaluated.join([o.point for o in others])
        way = self.domain.difference(b.x, new.x)
        probes = self.domain.fold(new.x + way[:, None] * np.array([0.04, 0.47, 0.83])[:, None]).reshape(-1, len(new.x))
        return [Evaluate(probes, "probe", partial(self.admit, new, others, b))]

    def admit(self, new, others, b, probes):
        valley = separated(new.point[[0] * len(b)], b, probes, 3, self.standard.slack)
        new.leader.distinct = True
        for other, apart in zip(others, valley):
            if not apart:
                new.unite(other)
        return ()

    def charge(self, source, n):
        self.spent[source] += n
        self.clock[source] += n / self.share[source]

    def fill(self):
        pace = self.context.pace
        room = pace.width - sum(l.size for l in self.live.values())
        orders = []
        idle = set()
        while room > 0:
            source = min((s for s in self.clock if s not in idle), key=self.clock.get)
            used = getattr(self, "do_" + source)(orders, room)
            if used:
                room -= used
            else:
                idle.add(source)
        now = min(self.clock[s] for s in self.clock if s not in idle)
        for s in idle:
            self.clock[s] = max(self.clock[s], now - 20 * pace.width * pace.epoch_length - 0.1 * self.nfev)
        return orders

    def batch(self, room):
        pace = self.context.pace
        return math.ceil(min(room, max(pace.width // 2, 1)) * pace.epoch_length)

    def do_sample(self, orders, room):
        n = self.batch(room)
        orders.append(self.survey.sample(n))
        self.charge(SAMPLE, n)
        return n / self.context.pace.epoch_length

    def do_valley(self, orders, room):
        survey = self.survey
        if survey.seeds:
            seed, length = survey.seeds.popleft()
            return self.found(orders, VALLEY, self.descent(seed.x[0], length / 3))
        if survey.wants_test:
            tests = list(survey.test(max(self.batch(int(room) + 1) // 2, 1), self.standard.slack))
            orders += tests
            n = len(tests[0].points)
            self.charge(VALLEY, n)
            return n / self.context.pace.epoch_length
        return 0

    def descent(self, x, reach):
        return Start(x, reach, None if self.smooth else default_size(len(x)))

    def do_remote(self, orders, room):
        if not len(self.survey.points):
            return 0
        d, archive = self.domain.dimension, self.archive
        x = self.context.rng.random((T["cand"], d))
        known = archive.x[smallest(-np.array([o.hits for o in archive.optima], float), 64)]
        gaps = self.domain.distance(x[:, None], known).min(axis=1, initial=9)
        return self.found(orders, REMOTE, self.descent(x[gaps.argmax()], T["rad"] * math.sqrt(d)))

    def root(self):
        archive = self.archive
        inferior = archive.values > self.best + 10 * self.standard.precision
        rows = smallest(np.where(inferior, -archive.isolation, np.inf), 32)
        return rows

    def do_hop(self, orders, room):
        archive, rng, d = self.archive, self.context.rng, self.domain.dimension
        rows = self.root()
        if not len(rows) or len(self.log) < 10:
            return 0
        row = rows[(np.arange(1, len(rows) + 1) ** T["rankp"] * (1 + archive.hops[rows])).argmin()]
        parent = archive.optima[row]
        size = int(default_size(d) * T["pop"] * T["grow"] ** min(parent.hops, 8))
        parent.hops += 1
        archive.hops[row] += 1
        reach = archive.isolation[row] * 10 ** rng.uniform(T["lo"], T["hi"])
        return self.found(orders, HOP, Start(parent.x, reach, size), parent)

    def do_cross(self, orders, room):
        if self.crossed:
            x, reach, parent = self.crossed.popleft()
            if self.archive.distances(x).min() < reach:
                return 1e-9
            return self.found(orders, CROSS, Start(x, reach, None if self.smooth and parent.converged else default_size(len(x))), parent)
        archive, rng, d = self.archive, self.context.rng, self.domain.dimension
        if len(archive) < 3:
            return 0
        n = max(int(self.batch(room)), 1)
        roots = self.root()
        wanted = np.flatnonzero(archive.values <= self.standard.bar)
        if len(roots) and (rng.random() < 0.75 or len(wanted) < 2):
            row = roots[int((len(roots) + 1) ** rng.random()) - 1]
            near = smallest(archive.distances(archive.x[row]), 4 * d + 4)
            near = near[smallest(archive.values[near], 2 * d + 3)]
            a = np.full(n, row)
            b, c = rng.choice(near, (2, n))
            b = np.where(rng.random(n) < 0.3, row, b)
            steps = self.domain.difference(archive.x[b], archive.x[c])
        elif len(wanted):
            a, b = rng.choice(wanted, (2, n))
            steps = self.domain.difference(archive.x[b], archive.x[a]) * (rng.random((n, d)) < 0.5)
        else:
            return 0
        x = self.domain.fold(archive.x[a] + steps)
        from scipy.spatial.distance import cdist
        length = np.linalg.norm(steps, axis=1)
        _, first = np.unique(length, return_index=True)
        a, x, length = a[first], x[first], length[first]
        gaps = cdist(x, archive.x).min(axis=1)
        keep = (gaps > 0.02 * length) & (length > 1e-6)
        self.charge(CROSS, n)
        if keep.any():
            orders.append(Evaluate(x[keep], "crossover", partial(self.bred, [archive.optima[i] for i in a[keep]], gaps[keep])))
        return max(keep.sum(), 1) / self.context.pace.epoch_length

    def bred(self, parents, gaps, children):
        values = np.array([p.value for p in parents])
        good = np.flatnonzero(children.feasible & (children.value < values + 1e3 * self.standard.slack))
        seen = set()
        for row in good[np.argsort(children.value[good])]:
            parent = parents[row]
            if parent.key not in seen:
                seen.add(parent.key)
                self.crossed.append((children.x[row], min(max(3 * parent.blur, gaps[row] / 100), gaps[row] / 4), parent))
        return ()

    def found(self, orders, source, start, parent=None):
        archive = self.archive
        distances = archive.distances(start.x)
        if source == HOP:
            distances = np.where((archive.values <= self.standard.bar) | (distances == 0), distances, np.inf)
        marks = archive.landmarks(smallest(distances, 64))
        order = self.context.found(partial(Niche, self.domain, start=start, standard=self.standard, landmarks=marks), source, parent and parent.key)
        size = order.optimiser.size - 1
        self.live[order.island] = Live(source, start, size, 20 * size, parent)
        self.charge(source, 20 * size)
        orders.append(order)
        return size

    def findings(self):
        rows = [o for o in self.archive.optima if o.distinct and o.same is None and o.value <= self.standard.bar]
        if not rows:
            return Findings()
        return Findings(Optima(Evaluated.join([o.point for o in rows]), np.array([o.converged for o in rows]), np.array([o.hits for o in rows]), self.tol))
