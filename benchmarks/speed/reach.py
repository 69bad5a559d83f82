"""Print how large a network of interfering links `exact` can certify. Run it on an idle machine."""

import statistics
import time

import gwfbench
from benchmarks.speed.timing import readable
from gwfbench.generators import generate

DRAWS = 5
# The description, the generator, its settings, the numbers of links, and `max_nodes`.
NETWORKS = [
    ("Rayleigh gains at 20 dB", "rayleigh", {"snr_db": 20}, (30, 50), None),
    ("Rayleigh gains at 0 dB", "rayleigh", {"snr_db": 0}, (25, 30), None),
    ("The same, with `max_nodes=10**8`", "rayleigh", {"snr_db": 0}, (30,), 10**8),
    ("Pairs in a square of 500 m", "pairs", {}, (10, 15, 20, 30, 50), None),
    ("Pairs in a square of 2 km", "pairs", {"side": 2000}, (10, 20, 30, 50), None),
    ("Pairs in a square of 5 km", "pairs", {"side": 5000}, (30, 50), None),
    ("Massive MIMO, 4 users in each cell", "massive-mimo", {}, (8, 12, 16), None),
]


def _cells(problems):
    started = time.perf_counter()
    verdicts = [gwfbench.verify(problem, gwfbench.solve(problem)) for problem in problems]
    seconds = (time.perf_counter() - started) / len(problems)
    widths = [1 - verdict.best / verdict.bound for verdict in verdicts if not verdict.optimal]
    width = f"{statistics.median(widths):.1%}" if widths else ""
    return [f"{len(problems) - len(widths)} of {len(problems)}", readable(seconds), width]


def main():
    _cells([generate(kind="sinr_sum_rate", size=2)])  # The first call loads the kernels.
    print("| Network | Links | Certified | Mean time | Median width of an open bracket |")
    print("|---|---|---|---|---|")
    for words, name, settings, sizes, max_nodes in NETWORKS:
        for size in sizes:
            drawn = (
                generate(name, "sinr_sum_rate", size=size, seed=seed, **settings)
                for seed in range(DRAWS)
            )
            cells = _cells([problem._with(max_nodes=max_nodes) for problem in drawn])
            print(f"| {' | '.join([words, str(size), *cells])} |", flush=True)


if __name__ == "__main__":
    main()
