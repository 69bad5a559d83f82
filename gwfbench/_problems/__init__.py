"""The problem kinds. Each stage of the harness has a module named after each kind."""

from functools import cache
from importlib import import_module
from types import ModuleType

from gwfbench._errors import InvalidProblem, unknown
from gwfbench._problems.base import Problem
from gwfbench._problems.completion import Completion
from gwfbench._problems.harvest import Harvest
from gwfbench._problems.max_rate import MaxRate
from gwfbench._problems.min_power import MinPower
from gwfbench._problems.multiuser import MultiUser
from gwfbench._problems.priced import Priced

_CLASSES: list[type[Problem]] = [MaxRate, MinPower, Harvest, Completion, Priced, MultiUser]
KINDS = {problem_class.kind: problem_class for problem_class in _CLASSES}


def kind_named(name: object) -> type[Problem]:
    if not isinstance(name, str) or name not in KINDS:
        raise InvalidProblem(unknown("kind", name, KINDS))
    return KINDS[name]


@cache
def stage(package: str, kind: str) -> ModuleType:
    """The module in which `package` handles `kind`."""
    return import_module(f"{package}.{kind}")
