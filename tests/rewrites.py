"""Writing one problem in many ways, to see that its verdicts do not depend on the way.

`python tests/rewrites.py` prints the figures in docs/own-judge.md.
"""

import operator
import sys
from collections import Counter
from typing import NamedTuple

import cvxpy as cp
import numpy as np

import gwfbench
from closed_forms import MODELS
from support import posed

RELATIONS = {"<=": operator.le, "==": operator.eq, ">>": operator.rshift}


class Rewrite(NamedTuple):
    units: bool = False
    multiplied: bool = False
    looped: bool = False
    other_atoms: bool = False
    epigraph: bool = False
    stacked: bool = False


def _orders_of_magnitude(rng, shape=()):
    return 10 ** rng.uniform(-6, 6, shape)


def _units(rng, instance, value):
    if instance.attributes.get("hermitian"):
        roots = np.sqrt(_orders_of_magnitude(rng, len(value)))
        return np.outer(roots, roots)
    return _orders_of_magnitude(rng, np.shape(value))


def _constraints(rng, triples, rewrite):
    for left, relation, right in triples:
        sides = [
            side if isinstance(side, cp.Expression) else cp.Constant(side) for side in (left, right)
        ]
        shape = np.broadcast_shapes(*(side.shape for side in sides))
        pairs = [sides]
        if not all(side.is_dcp() or side.is_dgp() for side in sides):
            # cvxpy's rules allow neither an index nor a factor on a vector of ratios.
            yield RELATIONS[relation](*sides)
            continue
        if rewrite.looped and len(shape) == 1:
            pairs = [[side[k] if side.shape else side for side in sides] for k in range(shape[0])]
        for pair in pairs:
            factor = _orders_of_magnitude(rng)
            yield RELATIONS[relation](
                *(factor * side if rewrite.multiplied else side for side in pair)
            )


def _with_epigraph(objective, constraints, attributes):
    goal = objective.expr
    if not objective.is_dcp() or goal.is_constant():
        return objective, constraints
    level = cp.Variable(pos="pos" in attributes)
    # The usual way to write a max-min is one constraint for all the users.
    goal = goal.args[0] if isinstance(goal, cp.min) else goal
    limit = level <= goal if isinstance(objective, cp.Maximize) else goal <= level
    return type(objective)(level), [*constraints, limit]


def written(instance, rewrite, seed):
    """The problem in that form, and the function that puts a point into that form's variables."""
    rng = np.random.default_rng(seed)
    units = [
        _units(rng, instance, value) if rewrite.units else np.ones(np.shape(value))
        for value in instance.best
    ]
    is_stacked = rewrite.stacked and len(units) > 1

    def model():
        if is_stacked:
            ends = np.cumsum([unit.size for unit in units])
            both = cp.Variable(ends[-1], name="x0", **instance.attributes)
            parts = [
                cp.reshape(both[end - u.size : end], u.shape, order="C")
                for end, u in zip(ends, units)
            ]
        else:
            parts = [
                cp.Variable(u.shape, name=f"x{n}", **instance.attributes)
                for n, u in enumerate(units)
            ]
        if rewrite.units:
            parts = [cp.multiply(unit, part) for unit, part in zip(units, parts)]
        objective, triples = instance.model(*parts, rewrite.other_atoms)
        constraints = list(_constraints(np.random.default_rng(seed), triples, rewrite))
        if rewrite.epigraph:
            objective, constraints = _with_epigraph(objective, constraints, instance.attributes)
        return cp.Problem(objective, constraints)

    def in_its_units(point):
        values = [value / unit for value, unit in zip(point, units)]
        if is_stacked:
            values = [np.concatenate([np.ravel(value) for value in values])]
        return {f"x{n}": value for n, value in enumerate(values)}

    return posed(lambda nothing: model(), nothing=0.0), in_its_units


def _toward_poor(instance, gap):
    """A feasible point with this relative gap, or with a smaller one if the objective is flat."""

    def mixed(share):
        return [
            (1 - share) * best + share * poor for best, poor in zip(instance.best, instance.poor)
        ]

    optimum, low, high = instance.value(*instance.best), 0.0, 1.0
    for _ in range(60):
        middle = (low + high) / 2
        is_within = abs(instance.value(*mixed(middle)) / optimum - 1) <= gap
        low, high = (middle, high) if is_within else (low, middle)
    return mixed(low)


def answers(instance, rng):
    """Points with their true verdicts. Each is at least a factor of 10 from the tolerance."""
    is_flat = instance.value(*instance.best) == instance.value(*instance.poor)
    return [
        (instance.best, "optimal"),
        (_toward_poor(instance, 10 ** rng.uniform(-10, -7)), "optimal"),
        (_toward_poor(instance, 10 ** rng.uniform(-5, -2)), "optimal" if is_flat else "suboptimal"),
        (instance.broken(10 ** rng.uniform(-4.5, -2)), "violates"),
    ]


def study(seeds, models=MODELS, *, with_baseline=False):
    """Each instance is judged as first written, under one rewrite, and under a mix of them."""
    counts = Counter()
    for seed in seeds:
        for draw in models:
            rng = np.random.default_rng([seed, MODELS.index(draw)])
            instance = draw(rng, int(rng.choice([2, 3, 5, 12])))
            points = answers(instance, rng)
            single = Rewrite(**{Rewrite._fields[(seed + MODELS.index(draw)) % 6]: True})
            for rewrite in (Rewrite(), single, Rewrite(True, *(rng.random(5) < 0.6))):
                problem, in_its_units = written(instance, rewrite, seed)
                tries = [(in_its_units(point), truth) for point, truth in points]
                if with_baseline:
                    tries.append((gwfbench.solve(problem), "optimal"))
                for place, (answer, truth) in enumerate(tries):
                    verdict = gwfbench.verify(problem, answer)
                    who = "answers" if place < len(points) else "clarabel's answers"
                    counts[who] += 1
                    if verdict.status != truth:
                        counts[f"{who}: {'wrong' if verdict.decided else 'undecided'}"] += 1
                        used = [name for name, is_used in rewrite._asdict().items() if is_used]
                        print(
                            seed,
                            draw.__name__,
                            place,
                            used,
                            verdict.status,
                            verdict.reason,
                            file=sys.stderr,
                        )
    return counts


if __name__ == "__main__":
    for name, count in study(range(20), with_baseline=True).items():
        print(f"{count:5}  {name}")
