"""Reading a long CSV file into a problem."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from .common import Timed, subject, workload_version


def long_tables(folder, rows=10**6):
    import pandas as pd

    random = np.random.default_rng(0)
    columns = {name: random.exponential(size=rows) for name in ("gain", "weight", "peak")}
    frame = pd.DataFrame(columns).rename_axis("tone")
    paths = Path(folder, "one.csv"), Path(folder, "four.csv")
    frame.gain.to_csv(paths[0], index=False, float_format="%.6g")
    frame.to_csv(paths[1])
    return dict(zip(["one column of 6 digits", "an index and three columns in full"], paths))


def read_table(path):
    reading = subject("gwfbench._io.reading", "Reading")(kind="max_rate", fields={"budget": "1"})
    return subject("gwfbench._io.inputs", "read_input")(str(path), reading)[0][1]


class Files(Timed):
    version = workload_version(__file__)

    def prepare(self):
        self.folder = tempfile.TemporaryDirectory()
        *_, path = long_tables(self.folder.name, 200_000).values()
        return partial(read_table, path)

    def time_read(self):
        self.loop()
