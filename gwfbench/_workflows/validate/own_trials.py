"""The trials for a user's kind. They come from its `sample`, and never leave its domain."""

import itertools
import time
from collections.abc import Iterator

import numpy as np

from gwfbench import generators
from gwfbench._core.kind import Kind
from gwfbench._evaluation.host import Host
from gwfbench._utils.errors import BadModel, InvalidProblem
from gwfbench._workflows.validate.trials import SMALL_SIZES, Trial

_SNRS = (-30, -20, -10, 0, 0, 5, 10, 20, 40)
_LARGE_SIZES = (128, 256, 1024)
# A model that is written as a loop takes cvxpy seconds at these sizes.
_LARGE_SECONDS = 20


class Sampled:
    """`left_out` says why the largest problems were not tried, if they were not."""

    def __init__(self, kind: Kind, host: Host, seed: int, count: int) -> None:
        assert kind.user_code
        self._kind, self._host, self._seed, self._count = kind, host, seed, count
        self._smallest = kind.user_code.smallest
        self._has_snr = "snr_db" in kind.generators["sample"].settings
        self._pairs, self._of_each_large = -(-count // 16), count // 100
        self.left_out = ""

    def __len__(self) -> int:
        return 2 * self._pairs + self._count + len(_LARGE_SIZES) * self._of_each_large

    def __iter__(self) -> Iterator[Trial]:
        random = np.random.default_rng(self._seed)
        yield from self._repeats(random)
        hard = itertools.cycle(generators.names(self._kind, hard=True))
        for index, size in enumerate(np.sort(random.choice([1, *SMALL_SIZES], self._count))):
            name = next(hard) if index % 2 else "sample"
            try:
                yield self._drawn(name, random, int(size), random.choice(_SNRS))
            except InvalidProblem:
                # Only the user's own draws are sure to suit their model.
                if name == "sample":
                    raise
        yield from self._large(random)

    def _drawn(self, name: str, random: np.random.Generator, size: int, snr_db: float) -> Trial:
        settings = {"size": max(size, self._smallest), "seed": int(random.integers(2**32))}
        snr = {"snr_db": float(snr_db)} if self._has_snr else {}
        problem = self._host.generate(name, self._kind, **settings, **snr)
        return Trial(name, problem, snr_db=snr.get("snr_db"))

    def _repeats(self, random: np.random.Generator) -> Iterator[Trial]:
        """The changed field comes from another draw. For a total, that is of another size."""
        for name, spec in itertools.islice(itertools.cycle(self._kind.specs.items()), self._pairs):
            size = max(int(random.integers(2, 5)), self._smallest)
            first = self._drawn("sample", random, size, 10)
            other = self._drawn("sample", random, size + ("channel" not in spec.axes), 10).problem
            yield first
            try:
                second = first.problem._with(**{name: getattr(other, name)})
            except InvalidProblem:
                continue
            alike = np.shape(getattr(second, name)) == np.shape(getattr(first.problem, name))
            if alike and second != first.problem and self._host.takes(second):
                yield Trial(f"the problem before it with new {name}", second, repeats=True)

    def _large(self, random: np.random.Generator) -> Iterator[Trial]:
        started, snrs = time.monotonic(), itertools.cycle((-10, 20, 0, 40))
        for size in np.repeat(_LARGE_SIZES, self._of_each_large).tolist():
            try:
                if time.monotonic() - started > _LARGE_SECONDS:
                    raise BadModel(f"the large problems had taken {_LARGE_SECONDS} s")
                yield self._drawn("sample", random, size, next(snrs))
            except BadModel as error:
                self.left_out = f"the trials stopped at size {size:,}: {error}"
                return
