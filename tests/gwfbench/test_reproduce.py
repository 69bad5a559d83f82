import pandas as pd
import pytest

from gwfbench._reproduce import reproduce
from gwfbench._reproduce.claims import agrees, always_optimal
from gwfbench._reproduce.counts import count_verdict
from gwfbench.generators import generate


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    reproduce(path := tmp_path_factory.mktemp("reproduction"), seed=0, trials=100)
    return path


def test_exactly_the_known_flaws_are_refuted(folder):
    claims = pd.read_csv(folder / "claims.csv")
    refuted = claims[(claims.verdict == "refuted") & (claims["where"] != "common practice")]
    assert refuted["where"].value_counts().to_dict() == {
        "thesis 4.6.1, Example 1": 2,
        "thesis 4.6.1, Example 3": 2,
        "thesis 4.4.2": 1,
        "thesis Algorithm 1": 1,
        "thesis Proposition 5.1": 2,
        "thesis Table 4.1": 1,
        "thesis Table 5.1": 1,
        "the bisection post": 1,
        "Yu and Cioffi, III-C": 2,
    }
    assert (claims.verdict == "confirmed").sum() >= 45
    assert claims.set_index("claim").ours["That time is the least"] == "2.06444"


def test_the_tables_and_figures_are_redrawn(folder):
    for number in ("4-1", "5-1"):
        table = pd.read_csv(folder / "tables" / f"table-{number}.csv")
        assert list(table["pd-ipm"]) == pytest.approx(list(table.clarabel), rel=1e-6)
        assert len(table) == 6
    drawn = {path.name[7:10] for path in folder.glob("figures/figure-*.pdf")}
    assert drawn == {"4-2", "4-3", "4-4", "4-5", "5-1", "5-2", "5-3"}


def test_every_verdict_can_go_either_way():
    assert [agrees("", "", 2.25, ours, 0.005).verdict for ours in (2.253, 2.26)] == [
        "confirmed",
        "refuted",
    ]
    assert always_optimal("", "", lambda problem: 1 / 0, [generate()]).verdict == "refuted"
    verdicts = [
        count_verdict([10, 20], ours, [80, 160], order_only=False)
        for ours in ([70, 150], [100, 200], [100, 400])
    ]
    assert verdicts == ["confirmed", "order confirmed", "refuted"]
