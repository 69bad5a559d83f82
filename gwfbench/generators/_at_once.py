"""Drawing a whole batch with array operations, where that gives the very same problems."""

import numpy as np

from gwfbench._core.batch import Batch
from gwfbench._core.kind import Kind
from gwfbench._core.sampling import fading
from gwfbench._core.sampling.draw import Draw
from gwfbench._core.sampling.many_seeds import ManyDraws
from gwfbench._core.sampling.source import Source
from gwfbench._kinds.registry import KINDS
from gwfbench.generators._request import problem_of

# Without features, only the gains of these kinds depend on the seed.
_KINDS = (KINDS["max_rate"],)
_FADINGS = (fading.rayleigh, fading.rician)
# The temporary arrays of this many gains stay in the cache.
_PIECE = 1 << 16


def drawn_at_once(kind: Kind, source: Source, draw: Draw, seeds: range) -> Batch | None:
    """None if these problems must be drawn one at a time."""
    is_plain = not (draw.features or source.finish) and draw.unit == 1
    if not (is_plain and kind in _KINDS and source.fading in _FADINGS and seeds.stop <= 2**64):
        return None
    step = max(_PIECE // draw.size, 1)
    pieces = (ManyDraws.of(draw, seeds[at : at + step]) for at in range(0, len(seeds), step))
    gains = np.concatenate([source.gains(piece) for piece in pieces])
    first = problem_of(kind, source, draw.with_seed(seeds[0]))
    batch = kind.problem.batch(**first._given() | {"gains": gains})
    # This guards against a NumPy that hashes its seeds in another way.
    return batch if batch[0] == first else None
