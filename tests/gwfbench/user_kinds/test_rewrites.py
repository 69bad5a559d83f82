"""A verdict depends on the problem, and not on how its model is written."""

import pytest

import rewrites
from closed_forms import MODELS, noma_ordering, water_filling
from gwfbench._user_kinds.convex import judge, violations


@pytest.mark.long
@pytest.mark.parametrize("seeds", [(0, 1), (2, 3)])
def test_no_form_contradicts_the_closed_form(seeds):
    counts = rewrites.study(seeds)
    assert counts["answers"] == len(seeds) * len(MODELS) * 12
    assert counts["answers: wrong"] == 0
    assert counts["answers: undecided"] <= 0.02 * counts["answers"]


@pytest.mark.long
def test_clarabel_solves_every_form():
    counts = rewrites.study([4], with_baseline=True)
    assert counts["clarabel's answers"] == len(MODELS) * 3
    assert [name for name in counts if ":" in name] == []


def test_the_study_catches_a_gap_that_is_measured_against_a_constant(monkeypatch):
    monkeypatch.setattr(judge, "gap_scale", lambda model, at: 1e3 + abs(model.cost_at(at)))
    assert rewrites.study([0], [water_filling])["answers: wrong"] > 0


def test_the_study_catches_a_constraint_that_is_measured_against_the_largest_entry(monkeypatch):
    def by_the_largest_entry(model, constraint, at):
        largest = {key: size.max() for key, size in at.magnitudes.items()}
        return at.first_order(largest)(constraint.expression)

    monkeypatch.setattr(violations, "scale_of", by_the_largest_entry)
    assert rewrites.study([0, 1], [noma_ordering])["answers: wrong"] > 0
