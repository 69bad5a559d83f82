"""Finding a function in a .m file, and the Octave session that can call it."""

import re
from pathlib import Path
from typing import NamedTuple

from gwfbench._solvers.calls.octave.session import Session, digest_of, octave_program, session_for
from gwfbench._utils.errors import Unsupported

NAME = r"[A-Za-z]\w*"
_COMMENT = re.compile(r"(?ms)^\s*[%#]\{\s*$.*?^\s*[%#]\}\s*$|\.\.\.[^\n]*\n|[%#][^\n]*")
_HEADER = re.compile(
    rf"\s*(function\b\s*(?:(\[[^\]]*\]|{NAME})\s*=)?\s*{NAME}[ \t]*(?:\(([^)]*)\))?)"
)


class MFunction(NamedTuple):
    """signature: as its author wrote it."""

    name: str
    signature: str
    inputs: list[str]
    outputs: list[str]
    session: Session


def function_in(path: Path, source: bytes) -> MFunction:
    octave_program()
    if not re.fullmatch(NAME, path.stem, re.ASCII):
        raise Unsupported(f"MATLAB cannot call {path.name}: use only letters, digits and _")
    if not path.is_file() or path.read_bytes() != source:
        raise Unsupported(f"{path} is missing on this machine, or has changed")
    text = _COMMENT.sub(" ", source.decode("utf-8-sig", errors="replace"))
    if not (header := _HEADER.match(text)):
        raise Unsupported(f"{path.name} is a script: it must start with a `function` line")
    signature = " ".join(header[1].split()).removeprefix("function").strip()
    outputs, inputs = (re.findall(r"\w+|~", part or "") for part in header.groups()[1:])
    session = session_for(path.parent, digest_of(path.parent))
    return MFunction(path.stem, signature, inputs, outputs, session)
