import numpy as np

from gwfbench import Allocation, BitLoading, SolverFailed
from gwfbench._kit import Batch, quick_allocation, refuse_to_count, split
from gwfsolvers._bits import load_rows, load_vector


def solve(problem: BitLoading) -> Allocation:
    refuse_to_count("it works on exponents, and integer arithmetic is not counted")
    bits, power = np.empty(problem.size), np.empty(problem.size)
    by_power = problem.budget is not None
    total = problem.budget if by_power else problem.total_bits
    price = load_vector(
        problem.gains, problem.max_bits, problem.peaks, total, by_power, bits, power
    )
    if not price >= 0:
        raise SolverFailed(f"{total:.15g} bits need more power than float64 can hold")
    return quick_allocation(power=power, bits=bits, multipliers={"bit": price})


def solve_batch(batch: Batch) -> Allocation:
    shape, by_power = (len(batch), batch.size), batch.budget is not None
    bits, power, prices = np.zeros(shape), np.empty(shape), np.empty(len(batch))
    limits = (
        batch._rows(name) if name in batch.features else np.empty((1, 0))
        for name in ("max_bits", "peaks")
    )
    totals = batch._rows("budget" if by_power else "total_bits")
    arguments = batch._rows("gains"), *limits, totals, by_power, bits, power, prices
    split(load_rows, len(batch), 8 * power.size, *arguments)
    failed = ~(prices >= 0)
    power[failed] = prices[failed] = np.nan
    return quick_allocation(power=power, bits=bits.astype(np.int64), multipliers={"bit": prices})
