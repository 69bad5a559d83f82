"""A rerun of the published claims. Each module's `check` yields claims, and blocks of evidence."""

import dataclasses
import datetime
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from gwfbench._core.drawing.figures import styled
from gwfbench._io.folders import claimed, manifest_file
from gwfbench._io.spreadsheet import csv_text
from gwfbench._reporting.comparison.method import origin_rows
from gwfbench._reporting.document import write_document
from gwfbench._reporting.document.blocks import Block, Bullets, Cell, Heading, Paragraph, Table
from gwfbench._utils import machine
from gwfbench._utils.progress import progress_bar
from gwfbench._utils.text_table import listed
from gwfbench._workflows.reproduce import conic, counts, examples, optimality, throughput
from gwfbench._workflows.reproduce.claims import (
    CONFIRMED,
    EXACT,
    MEANINGS,
    REFUTED,
    SAME_ORDER,
    SLIP,
    Claim,
    Evidence,
    Study,
)

_PURPOSE = "reproduction"
_PARTS = {
    examples: "Worked examples",
    optimality: "Optimality",
    throughput: "Comparisons with the interior-point method",
    counts: "Operation counts",
    conic: "Convex solvers",
}
_TONES = {CONFIRMED: "good", SAME_ORDER: "good", REFUTED: "bad"}
_SOURCES = [
    "The thesis: Z. He, Geometric Water-Filling and Radio Resource Management, Ryerson "
    "University, 2015. Our copy lost its Greek letters and inequality signs. The worked examples "
    "settle most readings, and a note says where one could matter.",
    "V. Rodriguez and R. Mathar, Generalised water-filling: costly power optimally allocated to "
    "sub-carriers under a general concave performance function.",
    "D. Yu and J. Cioffi, Iterative Water-filling for Optimal Resource Allocation in OFDM "
    "Multiple-Access and Broadcast Channels.",
    "The bisection post: The Water-Filling Algorithm: In-depth Explanation.",
]


def reproduce(out: Path, seed: int, trials: int) -> list[Claim]:
    facts = {"date": datetime.date.today().isoformat(), "seed": seed, "trials": trials}
    facts |= machine.description()
    with claimed(out, _PURPOSE) as folder, styled(), progress_bar(len(_PARTS), "part", True) as bar:
        found: dict[str, list[Evidence]] = {}
        for part, title in _PARTS.items():
            found[title] = list(part.check(Study(seed, trials)))
            bar.update()
        evidence = [each for made in found.values() for each in made]
        claims = [each for each in evidence if isinstance(each, Claim)]
        findings = [f"{title}: {tally(made)}." for title, made in found.items() if tally(made)]
        blocks: list[Block] = [
            *(Heading("Findings"), Bullets(findings)),
            Heading("Claims"),
            Bullets([f"{verdict.capitalize()}: {means}." for verdict, means in MEANINGS.items()]),
            _claim_table(claims),
            *(each for each in evidence if not isinstance(each, Claim)),
            Heading("Method"),
            Paragraph(
                "Each verdict is computed from the two values beside it. A worked example must "
                "match to its printed digits. An algorithm is optimal on an instance when a dual "
                f"bound certifies it to {EXACT:g}, or to 1e-06 if it iterates. One instance "
                "refutes a claim of optimality; many can only support it."
            ),
            Bullets(_SOURCES),
            Table("run", "Versions.", ["setting", "value"], list(origin_rows(facts).items())),
        ]
        header = [field.name for field in dataclasses.fields(Claim)]
        files = manifest_file(folder, _PURPOSE, facts)
        files[folder / "claims.csv"] = csv_text(header, map(dataclasses.astuple, claims))
        write_document(folder, "The published claims, rerun", blocks, files)
    return claims


def tally(evidence: Iterable[Evidence]) -> str:
    counted = Counter(each.verdict for each in evidence if isinstance(each, Claim))
    parts = [
        f"{count} {verdict}" + "s" * (verdict == SLIP and count > 1)
        for verdict in MEANINGS
        if (count := counted[verdict])
    ]
    return listed(parts) if parts else ""


def _claim_table(claims: list[Claim]) -> Table:
    rows = [
        [
            *(claim.claim, claim.where, claim.printed, claim.ours),
            Cell(claim.verdict, tone=_TONES.get(claim.verdict, "")),
            claim.note,
        ]
        for claim in claims
    ]
    header = ["claim", "where", "printed", "ours", "verdict", "note"]
    return Table("claims", "Every claim that we checked.", header, rows)
