"""The errors that gwfbench raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class GwfbenchError(Exception):
    """The root of every gwfbench error."""


class InvalidProblem(GwfbenchError, ValueError):
    """A field, a file or an option is malformed. The message names it."""


class BadModel(InvalidProblem):
    """A user's `sample` or `model` is at fault. The message gives its file and line."""


class CannotWrite(InvalidProblem, OSError):
    """An output file cannot be written. The message names it, and gives the cause."""


class Infeasible(GwfbenchError):
    """No allocation meets the limits. The message says which ones conflict."""


class Unsupported(GwfbenchError):
    """The solver does not exist, or does not handle this kind or feature."""


class SolverFailed(GwfbenchError):
    """The solver raised, or returned something that is not an allocation."""


class BadCall(SolverFailed):
    """The call could not be made at all. On a first try, that is bad usage."""


class ForeignFault(SolverFailed):
    """A function in another language failed. `fault` groups like failures, as a type would."""

    def __init__(self, reason: str, fault: str = "error", status: str = "failed") -> None:
        super().__init__(reason)
        self.fault, self.status = fault, status


def unknown(what: str, name: object, choices: Iterable[str]) -> str:
    """The message for a name that is not one of `choices`."""
    known = list(choices)
    close = get_close_matches(str(name).lower(), known, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known) or 'none'}"
    return f"unknown {what} {name!r}: {hint}"


def one_line(error: BaseException) -> str:
    """An exception as one line, with its type unless it is one of ours."""
    text = " ".join(str(error).split())
    return text if isinstance(error, GwfbenchError) else f"{type(error).__name__}: {text}"


@contextmanager
def naming(path: object) -> Iterator[None]:
    """Put the file's name in front of any complaint about it."""
    try:
        yield
    except CannotWrite:
        raise
    except InvalidProblem as error:
        raise InvalidProblem(f"{path}: {error}") from None
    except OSError as error:
        raise InvalidProblem(f"{path}: {error.strerror or error}") from None
