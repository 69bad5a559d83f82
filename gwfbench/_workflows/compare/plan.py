"""Which solver runs on which instance, and which stored rows still stand."""

import hashlib
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

from gwfbench._core.kind import Kind, kind_of
from gwfbench._core.problem import Problem
from gwfbench._evaluation.entrants import Entrant, entrant
from gwfbench._evaluation.first_call import example_among, tried
from gwfbench._evaluation.settings import Settings
from gwfbench._evaluation.workers.pool import Sandbox
from gwfbench._solvers import registered
from gwfbench._solvers.loading import SolverLike
from gwfbench._solvers.names import locate
from gwfbench._utils.errors import Unsupported
from gwfbench._utils.machine import code_digest, surroundings, versions
from gwfbench._workflows.compare.instances import Instance

Named = TypeVar("Named", Entrant, Instance)


@dataclass(frozen=True)
class Task:
    instance: Instance
    solver: Entrant
    settings: Settings
    kind_fingerprint: str = ""

    @cached_property
    def key(self) -> str:
        """Changes with all that can change the row, apart from the limits and the files read."""
        settings = self.settings
        parts = (
            *(self.instance.columns(), self.solver.name, self.solver.fingerprint),
            *(code_digest(), versions(), self.kind_fingerprint),
            *(settings.tolerance, settings.repeats, settings.count_operations),
        )
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]

    def is_settled_by(self, row: dict[str, Any], state_of: Callable[[str], str]) -> bool:
        """Whether a row with this key would come out the same, with today's files and limits."""
        reads = row.get("reads", {}).items()
        if row.get("doubt") or any(state_of(path) != state for path, state in reads):
            return False
        timeout, memory = self.settings.timeout, self.settings.memory_mb
        if (row["timeout"], row["memory_mb"]) == (timeout, memory):
            return True
        stopped = row["status"] in ("timeout", "crashed", "failed") or row.get("count_stopped")
        return not stopped and row.get("seconds", 0) < timeout and row["memory_mb"] <= memory


def _identity(given: SolverLike) -> Hashable:
    """A callable object, such as a dataclass, need not be hashable."""
    try:
        hash(given)
    except TypeError:
        return id(given)
    return given


def _distinct(items: Iterable[Named]) -> list[Named]:
    """Two files called my.py, or two lambdas, must not share a name."""
    seen: Counter[str] = Counter()
    renamed = []
    for item in items:
        seen[item.name] += 1
        number = seen[item.name]
        renamed.append(item if number == 1 else replace(item, name=f"{item.name} ({number})"))
    return renamed


def check_names(instances: Iterable[Instance], solvers: Sequence[SolverLike]) -> None:
    """Refuse a misspelt solver before anything is started or written."""
    for given in (*solvers, *{name for each in instances for name in each.solvers or ()}):
        if isinstance(given, str):
            locate(given)


def plan(
    instances: Sequence[Instance],
    solvers: Sequence[SolverLike],
    settings: Settings,
    sandbox: Sandbox,
) -> list[Task]:
    """`solvers` run on every instance. Without them, each instance gets its own choice."""
    kinds = dict.fromkeys(kind_of(instance.problem) for instance in instances)
    codes = {kind: kind.user_code for kind in kinds if kind.user_code}
    fingerprints = {kind: code.fingerprint() + surroundings() for kind, code in codes.items()}

    def own_solver(instance: Instance) -> list[str]:
        code = codes.get(kind_of(instance.problem))
        return [code.solver] if code and code.solver else []

    listed = solvers or [name for each in instances for name in each.solvers or own_solver(each)]
    distinct = {_identity(given): given for given in listed}
    found = {identity: entrant(given, sandbox) for identity, given in distinct.items()}
    installed = []
    if not solvers and any(instance.solvers is None for instance in instances):
        for name in sorted(registered(), key=lambda name: name != "exact"):
            # A baseline whose library is missing is left out, unless it was asked for.
            with suppress(Unsupported):
                found[name] = found.get(name) or entrant(name, sandbox)
                installed += [name] * (not found[name].declaration.by_request)
    found = dict(zip(found, _distinct(found.values())))
    pairs = [
        (instance, identity)
        for instance in _distinct(instances)
        for identity in dict.fromkeys(
            map(_identity, solvers or instance.solvers or [*own_solver(instance), *installed])
        )
        if solvers or found[identity].declaration.handles(instance.problem.kind)
    ]
    ready = _tried_on_each_kind(pairs, found, distinct.keys(), sandbox, settings)
    return [
        Task(instance, ready[identity, kind], settings, fingerprints.get(kind, ""))
        for instance, identity in pairs
        for kind in [kind_of(instance.problem)]
    ]


def _tried_on_each_kind(
    pairs: Sequence[tuple[Instance, Hashable]],
    found: Mapping[Hashable, Entrant],
    asked_for: Iterable[Hashable],
    sandbox: Sandbox,
    settings: Settings,
) -> dict[tuple[Hashable, Kind], Entrant]:
    """A solver skips a kind for which it has no call. If it has none at all, that raises."""
    problems: dict[tuple[Hashable, Kind], list[Problem]] = {}
    for instance, identity in pairs:
        problems.setdefault((identity, kind_of(instance.problem)), []).append(instance.problem)
    ready, refusals, usable = {}, dict[Hashable, Unsupported](), set()
    for (identity, kind), own in problems.items():
        solver = found[identity]
        try:
            ready[identity, kind] = tried(solver, example_among(own, solver), sandbox, settings)
            usable.add(identity)
        except Unsupported as error:
            refusals.setdefault(identity, error)
            declined = replace(solver.declaration, kinds=frozenset())
            ready[identity, kind] = replace(solver, declaration=declined, fingerprint="declined")
    for identity in (refusals.keys() - usable) & set(asked_for):
        raise refusals[identity]
    return ready
