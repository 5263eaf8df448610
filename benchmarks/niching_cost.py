"""What an evaluation of a cheap objective costs in `niching` and in `nmesis`."""

import argparse
from functools import partial

import islands
from benchmarks.common import best_seconds, table
from islands.problems import builtin


def cases(budget):
    """Each problem's name and arguments. The Vincent function is started from all its optima."""
    vincent = builtin("cec2013:9")
    yield "Himmelblau, D = 2", builtin("cec2013:4").arguments(budget=budget)
    yield "Shubert, D = 3", builtin("cec2013:8").arguments(budget=budget)
    yield "Vincent, D = 3, from its 216 optima", vincent.arguments(x0=vincent.location)
    yield "landscape, D = 10", builtin("landscape:10").arguments(budget=budget)


def cost(arguments):
    """The microseconds an evaluation, and the number of solutions."""
    run = partial(islands.minimize, seed=1, workers=0, progress=False)
    run(**arguments | {"budget": 1000})  # pays for the imports
    results = []
    seconds = best_seconds(lambda: results.append(run(**arguments)), repeats=1)
    return 1e6 * seconds / results[0].nfev, len(results[0].solutions)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=80_000, help="but for Vincent's own")
    budget, rows = parser.parse_args().budget, []
    for name, arguments in cases(budget):
        ours, optima = cost(arguments | {"method": "niching"})
        theirs, _ = cost(arguments | {"method": "nmesis"})
        rows.append([name, optima, ours, theirs, ours / theirs])
    table(["problem", "optima archived", "niching (µs)", "nmesis (µs)", "ratio"], rows)


if __name__ == "__main__":
    main()
