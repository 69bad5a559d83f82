"""What a validation found, in words. Each function gives the lines of one paragraph."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence

from gwfbench._core.conditions import IN_WORDS, Condition, in_order
from gwfbench._evaluation.results import WRONG
from gwfbench._utils.text_table import listed, printable, text_table
from gwfbench._workflows.validate.coverage import shape_in_words
from gwfbench._workflows.validate.search import Finding, Search
from gwfbench._workflows.validate.subject import Subject
from gwfbench._workflows.validate.tally import LEFT_OUT, TOO_LARGE, WARNING, Row, Tally

WIDTH = 100


def wrapped(text: str, indent: str = "", hanging: str = "  ") -> list[str]:
    """Lines break only after a clause, so that a search for a phrase still finds it."""
    first, *clauses = re.split(r'(?<=[;:,.])(?<!":) ', printable(text))
    lines = [indent + first]
    for clause in clauses:
        if len(lines[-1]) + 1 + len(clause) <= WIDTH:
            lines[-1] += f" {clause}"
        else:
            lines.append(indent + hanging + clause)
    return lines


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def when(conditions: Iterable[Condition], search: Search, joint: str = ", or when ") -> str:
    return joint.join(_in_words(condition, search) for condition in in_order(conditions))


def _in_words(condition: Condition, search: Search) -> str:
    if search.scope.has_matrices and condition == Condition.ZERO_GAIN:
        return "a matrix is rank-deficient"
    if search.scope.has_matrices and condition == Condition.SINGLE_CHANNEL:
        return "there is only one eigenmode"
    if condition == Condition.ZERO_LIMIT and 0 < len(names := search.scope.quantities) <= 3:
        return f"there is a zero in {' or '.join(names)}"
    return IN_WORDS[condition]


def _on_ordinary(search: Search) -> str:
    row, held = search.tally.ordinary, search.scope.held_in_words()
    if not row.tested:
        return "No ordinary problem was tested."
    problems = counted(row.tested, "ordinary problem") + (f" with {held}" if held else "")
    error = "" if math.isnan(row.largest_error) else f" (largest error {row.largest_error:.2g})"
    if row.failed:
        # If it gave no answer where it failed, the error of its other answers would mislead.
        error = error if row.largest_error > search.settings.tolerance else ""
        return f"Wrong on {row.failed:,} of {problems}{error}."
    if (correct := row.outcomes["optimal"]) == row.tested:
        took = " that it took" if row.outcomes["unsupported"] else ""
        return f"Correct on all {problems}{took}{error}."
    others = [f"{count:,} undecided" for count in [row.outcomes["undecided"]] if count]
    others += [counted(count, WARNING) for count in [row.outcomes[WARNING]] if count]
    return f"Proved correct on only {correct:,} of {problems}, with {listed(others)}."


def conclusion(search: Search, findings: Sequence[Finding]) -> list[str]:
    tally, sentences = search.tally, [_on_ordinary(search)]
    total, special = tally.total, tally.total.tested - tally.ordinary.tested
    if total.failed and not tally.ordinary.failed:
        only = "only " if tally.ordinary.tested else ""
        sentences.append(
            f"It fails {only}when {when(tally.blamed_for(tally.having(*WRONG)), search)}."
        )
    elif not total.failed and (blamed := tally.blamed_for(tally.having(WARNING))):
        sentences.append(f"It goes wrong when {when(blamed, search)}, but that is only a warning.")
    elif special and total.outcomes["optimal"] == total.tested:
        sentences.append(f"It is also correct on all {counted(special, 'special problem')}.")
    if total.failed and math.isnan(total.largest_error):
        sentences.append("It never gave a usable answer, so check how it is called.")
    if any(finding.after for finding in findings):
        sentences.append("Its answer depends on the calls before it.")
    if search.skip:
        sentences.append(f"This run skips {listed(in_order(search.skip))}.")
    return wrapped(" ".join(sentences), hanging="")


def what_was_tested(subject: Subject, search: Search) -> list[str]:
    solver, kind, features = subject
    used = f", with {', '.join(sorted(features)) or 'no features'}" if kind.features else ""
    sentences = [f"{solver.name} on {kind}{used}", *search.scope.notices]
    if search.tally.total.failed:
        sentences += _likely_causes(search)
    return [line for sentence in sentences for line in wrapped(sentence)]


def _likely_causes(search: Search) -> Iterator[str]:
    precisions = {finding.result.precision for finding in search.smallest.values()} - {""}
    if precisions:
        yield f"Its answers are {min(precisions)}, so rounding errors may exceed the tolerance."
    for name in search.scope.unseen_and_varied():
        yield (
            f"The call does not take {name}, which `sample` varies. "
            f"If the solver assumes one value, add --set {name}=VALUE."
        )
    never_answers = search.tally.ordinary.failed and search.coverage.sizes == {1}
    if never_answers and search.scope.has_matrices and "size" not in search.scope.settings:
        yield "It is correct only on problems of size 1. If it takes one matrix, add --size 1."


def table(tally: Tally, skip: Iterable[Condition] = ()) -> list[str]:
    rows = {"ordinary": tally.ordinary}
    rows |= {str(name): row for name, row in tally.by_condition(first=in_order(skip)).items()}
    cells = {name: _cells(row) for name, row in rows.items()}
    columns = [
        column
        for column in _cells(tally.total)
        if column in ("problems", "correct", "failed") or any(row[column] for row in cells.values())
    ]
    lines = [
        [name, *(f"{cells[name][column]:,}" for column in columns), _error_shown(row)]
        for name, row in rows.items()
    ]
    return [text_table(["condition", *columns, "largest error"], lines, "  ")]


def _cells(row: Row) -> dict[str, int]:
    return {
        "problems": row.outcomes.total(),
        "correct": row.outcomes["optimal"],
        "failed": row.failed,
        "warnings": row.outcomes[WARNING],
        "undecided": row.outcomes["undecided"],
        "skipped": row.outcomes[LEFT_OUT],
        "not tested": row.outcomes.total() - row.tested - row.outcomes[LEFT_OUT],
    }


def _error_shown(row: Row) -> str:
    return "" if math.isnan(row.largest_error) else f"{row.largest_error:.2g}"


def untested(search: Search, left_out: str) -> Iterator[list[str]]:
    """A paragraph for each reason that some problems got no verdict."""
    outcomes = search.tally.total.outcomes
    total = outcomes.total() - outcomes[LEFT_OUT]
    if declined := outcomes["unsupported"]:
        words = f"{declined} of the {total} problems were declined, and so not tested"
        yield wrapped(f"WARNING: {words}: {search.why_declined}")
    if undecided := outcomes["undecided"]:
        words = f"{undecided} of the {total} answers were undecided"
        yield wrapped(f"WARNING: {words}: {search.why_undecided}")
    if search.stalls:
        problem, result = search.stalls[0]
        yield wrapped(
            f"WARNING: {counted(outcomes[TOO_LARGE], 'large problem')} "
            f"{'was' if outcomes[TOO_LARGE] == 1 else 'were'} not tested. "
            f"At {shape_in_words(problem)}, it {result.reason}. "
            "It may be slow, or stuck. Raise --timeout or --memory to find out."
        )
    if left_out:
        yield wrapped(f"WARNING: {left_out}")


def last_line(search: Search, seed: int) -> list[str]:
    total = search.tally.total
    verdict = "passed" if search.tally.passed else "FAILED"
    if total.outcomes["undecided"] and not total.failed and not total.outcomes["optimal"]:
        verdict = "UNDECIDED"
    elif search.tally.passed and total.outcomes["undecided"] > total.outcomes["optimal"]:
        verdict = "passed, but mostly UNDECIDED,"
    counts = (
        counted(count, WARNING) if outcome == WARNING else f"{count:,} {outcome}"
        for outcome, count in total.outcomes.most_common()
    )
    tolerance = search.settings.tolerance
    return wrapped(f"{verdict} at a tolerance of {tolerance:g}, seed {seed}: {', '.join(counts)}")
