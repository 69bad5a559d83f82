"""Where the optimum is only bracketed, every output shows the loss as an interval."""

import json
import math
from collections import OrderedDict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gwfbench
from gwfbench._core.brackets import Brackets
from gwfbench._io.problem_json import problems_text
from gwfbench._io.sweep_store import blank_records
from gwfbench._kinds.sinr_sum_rate import judge
from gwfbench._utils.text_table import percent_range
from gwfbench._workflows.averages import BRACKET_COLUMNS, CODES, Averages
from gwfbench._workflows.sweep import figure as drawing
from gwfbench._workflows.verify import pieces
from gwfsolvers._exact import sinr_sum_rate

GAINS = np.random.default_rng(0).exponential(size=(6, 7, 7))
# In the first two problems, only one link has a direct gain and nothing interferes.
GAINS[:2] *= np.diag(np.arange(7) == 0)
BATCH = gwfbench.SinrSumRate.batch(gains=GAINS, peaks=1, max_nodes=1)
FULL = np.ones((6, 7))


def rates(power):
    signal = np.einsum("bkk,bk->bk", GAINS, power)
    return np.log2(1 + signal / (1 + np.einsum("bkj,bj->bk", GAINS, power) - signal)).sum(axis=1)


@pytest.fixture(scope="module")
def ends():
    """The best known objectives and the bounds, from the judge of single problems."""
    verdicts = [gwfbench.verify(each, gwfbench.solve(each)) for each in BATCH]
    assert [str(each.status) for each in verdicts] == ["optimal"] * 2 + ["undecided"] * 4
    best = np.maximum([each.best for each in verdicts], rates(FULL))
    return best, np.array([each.best if each else each.bound for each in verdicts])


@pytest.mark.parametrize(
    ("objective", "best", "bound", "losses"),
    [
        (6, 8, 8, (0.25, 0.25)),
        (6, 8, 12, (0.25, 0.5)),
        (8.001, 8, 16.002, (0, 0.5)),
        (6, 8, np.inf, (0.25, 1)),
        (6, 4, 3, (0.5, 1)),
        (6, 4, -np.inf, (0.5, np.inf)),
        (-6, -4, -2, (0.5, 2)),
        (-6, -4, 2, (0.5, np.inf)),
        (-6, 2, 6, (2, 4)),
        (np.nan, 8, np.inf, (np.nan, np.nan)),
    ],
)
def test_the_interval_holds_the_loss_for_any_optimum_in_the_bracket(objective, best, bound, losses):
    assert Brackets(best, bound).losses(objective) == pytest.approx(losses, nan_ok=True)


@pytest.mark.parametrize("sign", [1, -1])
def test_brackets_combine_and_a_beaten_bound_is_dropped(sign):
    best = sign * np.array([[1, 1, 1, 1, np.nan], [2, 3, 2, 5, np.nan]])
    bound = sign * np.array([[4, 3, 9, 4, np.nan], [5, 9, 2, 9, np.nan]])
    found = Brackets(best, bound).tightest(maximises=sign == 1)
    np.testing.assert_equal(
        sign * np.array(found), [[2, 3, 2, 5, np.nan], [4, 3, 2, np.inf, np.nan]]
    )
    assert found.is_open.tolist() == [True, False, False, True, False]


def test_a_range_is_rounded_outwards():
    assert percent_range(0.12399, 0.12401) == "12.3% to 12.5%"
    assert percent_range(0, 0.07) == "0% to 7%"
    assert percent_range(0.5, math.inf) == "50% or more"


def test_one_draw_without_a_bound_leaves_the_mean_without_one():
    records, averages = blank_records(2, CODES["undecided"]), Averages()
    records["objective"] = 3, 6
    brackets = Brackets(np.array([2.0, 4.0]), np.array([2.0, -np.inf]))
    averages.add(range(2), records, brackets, np.zeros(2, bool))
    assert list(averages.bracket_cells().values()) == [1, 0.5, np.inf, 3, -np.inf]


def test_batch_verdicts_give_the_interval(ends):
    best, bound = ends
    answers = np.where(np.arange(6)[:, None] == 5, 2, FULL)
    verdicts = gwfbench.verify(BATCH, answers)
    least, most = verdicts.loss_interval
    assert least[:5] == pytest.approx((1 - rates(FULL) / best)[:5], abs=1e-9)
    assert most[:5] == pytest.approx((1 - rates(FULL) / bound)[:5], abs=1e-9)
    assert np.isnan([least[5], most[5]]).all()
    assert "2 of 6 optimal, 4 undecided" in repr(gwfbench.verify(BATCH, gwfbench.solve(BATCH)))


def test_a_sweep_leaves_no_draw_out_of_its_interval(cli, ends, monkeypatch):
    made, drawn = [], drawing.drawn
    monkeypatch.setattr(drawing, "drawn", lambda *args: made.append(drawn(*args)) or made[-1])
    monkeypatch.setattr(drawing, "_FORMS", ["svg"])
    monkeypatch.setattr("gwfbench._reporting.distribution.FORMS", ["svg"])
    Path("p.json").write_text(problems_text(list(BATCH)))
    ran = cli("sweep", "p.json", "--over=peaks=1", "--solver=exact,equal", "--cdf", "--out=run")
    row, (best, bound) = pd.read_csv("run/sweep.csv").iloc[1], np.mean(ends, axis=1)
    least, most = 1 - rates(FULL).mean() / np.array([best, bound])
    assert row[BRACKET_COLUMNS].tolist() == pytest.approx([4, least, most, best, bound])
    assert (row.counted, row.loss_counted, row.loss) == (6, 2, 0)
    assert percent_range(least, most) in ran.out
    assert "A larger --max-nodes narrows" in ran.err
    bars = [
        each.get_segments() for each in made[0].axes[1].collections if hasattr(each, "get_segments")
    ]
    assert bars[-1][0] == pytest.approx(np.array([[1, 100 * least], [1, 100 * most]]))
    assert "the mean optimum lies in this band" in Path("run/sweep.svg").read_text()
    cdf = Path("run/cdf.svg").read_text()
    assert ("against the best known answer" in cdf, "against the optimum" in cdf) == (True, False)


def test_only_a_table_with_open_brackets_has_their_columns_and_a_warning(caplog):
    closed = gwfbench.sweep(BATCH[:2], over="peaks=1")
    assert (closed.columns[-1], "loss_at_most" in caplog.text) == ("loss_counted", False)
    table = gwfbench.sweep(BATCH, "equal", over="peaks=0,1")
    assert (table.bracketed.tolist(), "loss_at_most" in caplog.text) == ([0, 4], True)
    assert table.loss_at_least[0] == table.loss_at_most[0] == table.loss[0]


def test_verify_counts_an_answer_that_beats_exact(cli, ends, monkeypatch):
    good, solve = gwfbench.solve(BATCH).power, sinr_sum_rate.solve

    def poor(problem):
        answer = solve(problem)
        power = answer.power * (1e-3 if problem in list(BATCH[2:]) else 1)
        proof = replace(answer.multipliers["proof"], power=power)
        return replace(answer, power=power, multipliers={"proof": proof})

    monkeypatch.setattr(sinr_sum_rate, "solve", poor)
    monkeypatch.setattr(judge, "remembered", OrderedDict())
    monkeypatch.setattr("gwfbench._reporting.distribution.FORMS", ["svg"])
    # The first piece has no open bracket, so results.csv gains its columns on the way.
    monkeypatch.setattr(pieces, "_MOST_SLOW_PROBLEMS", 2)
    monkeypatch.setattr("gwfbench._workflows.verify.OUTPUTS", [])
    Path("p.json").write_text(problems_text(list(BATCH)))
    np.save("good.npy", good)
    ran = cli("verify", "p.json", "--answers=good.npy", "--solver=exact", "--out=run")
    summary, lines = pd.read_csv("run/summary.csv"), pd.read_csv("run/results.csv")
    exact = lines[lines.solver == "exact"]
    assert exact.optimum.notna().tolist() == exact.best_known.isna().tolist() == [1, 1, 0, 0, 0, 0]
    assert exact.best_known[2:].tolist() == pytest.approx(rates(good)[2:])
    losses = 1 - rates(good * 1e-3)[2:] / rates(good)[2:]
    assert exact.loss_at_least[2:].tolist() == pytest.approx(losses)
    assert summary.worst_loss_at_least.tolist() == pytest.approx([0, losses.max()])
    assert percent_range(0, summary.loss_at_most[0]) in ran.out.splitlines()[1]
    assert {line.count(",") for line in Path("run/results.csv").read_text().splitlines()[:5]} == {
        11
    }


def test_solve_prints_the_interval_and_the_bracket(cli, ends):
    Path("p.json").write_text(problems_text([BATCH[0], BATCH[5]]))
    closed, still_open = cli("solve", "p.json", "--solver=equal").out.splitlines()
    least, most = 1 - rates(FULL)[5] / np.array(ends)[:, 5]
    assert "loss" not in closed
    assert f"loss {percent_range(least, most)} (the best known answer reaches" in still_open
    printed = json.loads(cli("solve", "p.json", "--solver=equal", "--json").out.splitlines()[1])
    assert (printed["loss_at_least"], printed["loss_at_most"]) == pytest.approx((least, most))


@pytest.mark.long
def test_a_report_shows_the_worst_gap_as_a_range(cli, ends):
    Path("p.json").write_text(problems_text(list(BATCH)))
    ran = cli("compare", "p.json", "--solver=exact,equal", "--repeats=1", "--out=run")
    rows = pd.read_csv("run/results.csv").query("solver == 'equal'")
    least, most = (1 - rates(FULL) / np.array(ends))[:, 2:]
    assert rows.loss_at_least.isna().tolist() == [True] * 2 + [False] * 4
    assert [*rows.loss_at_least[2:], *rows.loss_at_most[2:]] == pytest.approx([*least, *most])
    worst = percent_range(least.max(), most.max())
    assert worst in ran.out
    assert worst in Path("run/report.md").read_text()
    assert worst.replace("%", r"\%") in Path("run/tables/sinr_sum_rate-statuses.tex").read_text()
