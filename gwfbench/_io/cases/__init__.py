"""Problems with known optima: the papers' worked examples, and inputs that trip solvers up."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from gwfbench._core.problem import Problem
from gwfbench._io.problem_json import from_dict


@dataclass(frozen=True)
class Case:
    """`objective` is None for an infeasible problem, and `power` where it is not unique."""

    name: str
    problem: Problem
    objective: float | None
    power: list[float] | None


def read_cases(path: Path) -> dict[str, Case]:
    return {
        entry["name"]: Case(
            entry["name"],
            from_dict(entry["problem"]),
            entry["expect"].get("objective"),
            entry["expect"].get("power"),
        )
        for entry in json.loads(path.read_text(encoding="utf-8"))
    }


@cache
def cases(collection: str) -> dict[str, Case]:
    """The collection "published" or "pitfalls", by name."""
    return read_cases(Path(__file__).with_name(f"{collection}.json"))
