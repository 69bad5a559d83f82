"""Compile `exact` once, a kind to a core. Otherwise every pytest worker would compile it all."""

from concurrent.futures import ProcessPoolExecutor

import gwfbench
from gwfbench._core.batch import batch_from
from gwfbench._kinds.registry import KINDS
from gwfbench._utils.threads import cores
from gwfbench.generators import generate

# The slowest come first, and kinds that share their kernels stay together.
GROUPS = [
    ["completion"],
    ["sum_rate", "multi_limit"],
    ["harvest"],
    ["sinr_sum_rate", "sinr_max_min", "sinr_min_power"],
    ["max_rate", "min_power", "priced"],
    ["multiuser", "bit_loading"],
]


def compile_for(kinds):
    for kind in kinds:
        for features in ((), *KINDS[kind].features):
            problem = generate(kind=kind, features=features, size=4)
            gwfbench.verify(problem, gwfbench.solve(problem))
            batch = batch_from([problem, problem])
            gwfbench.verify(batch, gwfbench.solve(batch))


if __name__ == "__main__":
    with ProcessPoolExecutor(min(cores(), len(GROUPS))) as pool:
        list(pool.map(compile_for, GROUPS))
