"""The generators, by name: random families, the thesis's set-ups, and the hard family."""

from typing import Any

import numpy as np

from gwfbench._allocation import Allocation
from gwfbench._problems.base import build
from gwfbench._problems.harvest import Epochs, Harvest
from gwfbench._problems.limits import Limited
from gwfbench._problems.multiuser import MultiUser
from gwfbench.generators import _arrivals, _fading
from gwfbench.generators._draw import Draw
from gwfbench.generators._source import Source

_IN_TIME = ("harvest", "completion")
_WITH_MIMO = ("max_rate", "min_power", *_IN_TIME)
_MIMO = frozenset({"mimo"})


def _thesis_4_6(draw: Draw, problem: Harvest) -> Harvest:
    """The thesis gives no law for the weights and arrivals; these match its Example 3 in scale."""
    weights = problem.weights / problem.weights.sum()
    return problem._with(weights=weights, arrivals=6 * problem.arrivals, grid_budget=5)


def _thesis_5_4(draw: Draw, problem: Harvest) -> Harvest:
    return problem._with(
        weights=problem.weights / problem.weights.sum(),
        arrivals=6,
        grid_budget=draw.size,
        grid_peaks=np.arange(1, draw.size + 1),
    )


def _level_on_step(draw: Draw, problem: Limited) -> Limited:
    """Whole-number depths, and the budget or rate whose level is exactly the middle one."""
    depth = (draw.stream("order").permutation(draw.size) + 1) / draw.snr
    power = problem.weights * np.maximum(max(draw.size // 2 + 1, 2) / draw.snr - depth, 0.0)
    fields = {name: 0 for name in ("budget", "rate") if hasattr(problem, name)}
    steps: Any = build(
        type(problem),
        {**fields, "gains": 1 / (depth * problem.weights), "weights": problem.weights},
    )
    if hasattr(problem, "budget"):
        return steps._with(budget=power.sum())
    return steps._with(rate=steps._rate(Allocation(power)))


def _small_battery(draw: Draw, problem: Epochs) -> Epochs:
    """Larger arrivals spill, and they keep a completion problem feasible."""
    return problem._with(arrivals=problem.arrivals * 4 + problem.battery * (problem.arrivals > 1))


def _idle_user(draw: Draw, problem: MultiUser) -> MultiUser:
    return problem._with(rates=problem.rates * (np.arange(draw.users) != draw.seed % draw.users))


RANDOM = {
    "rayleigh": Source("independent Rayleigh fading"),
    "rician": Source("Rician fading; option k_factor", _fading.rician),
    "ofdm": Source("frequency-selective OFDM tones; option taps", _fading.ofdm),
    "correlated": Source("fading correlated in time; option correlation", _fading.correlated),
    "mimo": Source("independent MIMO entries; options rx, tx", kinds=_WITH_MIMO, features=_MIMO),
    "mimo-correlated": Source(
        "MIMO with correlated antennas; options rx, tx, correlation",
        _fading.kronecker,
        kinds=_WITH_MIMO,
        features=_MIMO,
    ),
    "bursty": Source("energy in rare bursts", arrivals=_arrivals.bursty, kinds=_IN_TIME),
    "day-night": Source(
        "a solar cycle, with correlated fading; option period",
        _fading.correlated,
        _arrivals.day_night,
        _IN_TIME,
    ),
    "thesis-4.6": Source(
        "the MIMO harvest-and-grid set-up of He (2015), section 4.6; option tx",
        kinds=("harvest",),
        features=frozenset({"mimo", "weights", "grid"}),
        defaults={"rx": 4, "snr_db": 0.0},
        finish=_thesis_4_6,
    ),
    "thesis-5.4": Source(
        "the grid-peak set-up of He (2015), section 5.4",
        _fading.real_gaussian,
        kinds=("harvest",),
        features=frozenset({"weights", "grid", "grid_peaks"}),
        defaults={"snr_db": 0.0},
        finish=_thesis_5_4,
    ),
}

HARD = {
    "ties": Source("many equal gains", _fading.ties),
    "dead-channels": Source("gains that are exactly 0", _fading.dead),
    "level-on-step": Source(
        "the level lies exactly on a floor; takes weights only",
        kinds=("max_rate", "min_power"),
        finish=_level_on_step,
    ),
    "one-channel": Source("a single channel", fixed={"size": 1}),
    "geometric": Source("floors in geometric progression over 60 dB", _fading.geometric),
    "rank-deficient": Source(
        "matrices of rank one", _fading.rank_one, kinds=_WITH_MIMO, features=_MIMO
    ),
    "small-units": Source("powers near 1e-15", fixed={"unit": 1e-15}),
    "large-units": Source("powers near 1e15", fixed={"unit": 1e15}),
    "late-start": Source("nothing arrives at first", arrivals=_arrivals.late_start, kinds=_IN_TIME),
    "dry-spells": Source(
        "dry epochs between wet ones", arrivals=_arrivals.dry_spells, kinds=_IN_TIME
    ),
    "small-battery": Source(
        "a battery smaller than most arrivals",
        kinds=_IN_TIME,
        features=frozenset({"battery"}),
        finish=_small_battery,
    ),
    "rising-gains": Source("gains that rise throughout", _fading.rising, kinds=_IN_TIME),
    "falling-gains": Source("gains that fall throughout", _fading.falling, kinds=_IN_TIME),
    "idle-user": Source("a user with rate zero", kinds=("multiuser",), finish=_idle_user),
}

SOURCES = RANDOM | HARD
