"""Small files laid out as real tools write them. Any one entry of `expect` is a right outcome."""

import json
import shutil

import numpy as np
import pytest

from support import TESTS

FILES = TESTS / "files"
CASES = json.loads((FILES / "index.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_file_as_people_keep_it(cli, tmp_path, case):
    shutil.copytree(FILES, tmp_path, dirs_exist_ok=True)
    ran, expected = cli("solve", case["file"], *case["args"], "--json"), case["expect"]
    if ran.code:
        ran.refused()
        assert expected["error_mentions"].lower() in ran.err.replace(case["file"], "").lower()
    else:
        np.testing.assert_allclose(
            np.squeeze([each["power"] for each in ran.objects]), expected["power"], atol=1e-9
        )
    for file in FILES.iterdir():
        assert (tmp_path / file.name).read_bytes() == file.read_bytes()
