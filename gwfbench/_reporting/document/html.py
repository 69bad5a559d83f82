import base64
from collections.abc import Sequence
from pathlib import Path

import jinja2

from gwfbench._reporting.document.blocks import Block, cell_of


def page(title: str, blocks: Sequence[Block]) -> str:
    """One file that needs no script and no network."""
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    environment.filters["sort_of"] = lambda block: type(block).__name__
    environment.filters["cell"] = cell_of
    template = Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(title=title, blocks=blocks)
