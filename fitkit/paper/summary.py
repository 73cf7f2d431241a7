"""The main findings of the reproduction, on one screen."""

from collections import Counter

from fitkit.paper.claims import Claim
from fitkit.paper.curves import BAIKAL_DEPTH_KMWE
from fitkit.paper.record import PaperRecord
from fitkit.paper.table_i import CLOSURE_ERROR, OutsideFit
from fitkit.paper.tables import chi2_text, percent, shifts, tables
from fitkit.report.blocks import Block, Lines, Table, Verdict, as_text


def summary_blocks(record: PaperRecord) -> list[Block]:
    """Return the claims that fail widely first, then Table I, then the other tables."""
    return [
        _claims(record.claims),
        _closure(record),
        Lines("Table I against outside data", [_outside(item) for item in record.outside_fits]),
        _refits(record),
    ]


def full_text(record: PaperRecord) -> str:
    """Return the findings, and then every table under its title."""
    titled = [f"{table.title}\n{as_text([table])}" for table in tables(record).values()]
    return "\n\n".join([as_text(summary_blocks(record)), *titled])


def _claims(claims: tuple[Claim, ...]) -> Verdict:
    wide = [claim for claim in claims if claim.misses_widely]
    by_subject: dict[str, list[str]] = {}
    for claim in sorted(wide, key=lambda claim: -claim.excess):
        measured = f"{claim.measured:.0%} where the paper says {claim.stated:.0%} ({claim.scope})"
        by_subject.setdefault(claim.subject, []).append(measured)
    narrow = [claim.excess for claim in claims if claim.verdict == "not held" and not claim.misses_widely]
    counts = Counter(claim.verdict for claim in claims)
    misses = [f"- {subject}: off by {', and by '.join(parts)}." for subject, parts in by_subject.items()]
    others = (
        f"Of the other {len(claims) - len(wide)} claims, {counts['held'] + counts['held as rounded']} hold, "
        f"{len(narrow)} miss by at most {100 * max(narrow, default=0):.0f} percentage points, "
        f"and {counts['not testable']} cannot be tested."
    )
    return Verdict(
        f"The paper's stated accuracy fails widely in {len(by_subject)} places:", [*misses, others], bool(wide)
    )


def _closure(record: PaperRecord) -> Table:
    rows = [
        [item.row, *shifts(item.row, item.analytic_on_transport), chi2_text(item.analytic_on_transport.row_test)]
        for item in record.closures
    ]
    before = (
        f"Table I: the formula, fitted to each row's exact fluxes at {BAIKAL_DEPTH_KMWE} km w.e., "
        f"with {CLOSURE_ERROR:.0%} errors and no scatter."
    )
    exact = max(item.transport_on_monte_carlo.row_test.chi2 for item in record.closures)
    after = (
        f"That chi2 is the formula's bias alone. The transport model, on Monte Carlo fluxes, gives at most {exact:.1g}."
    )
    header = ("row", "A0 off by", "gamma off by", "chi2 / ndof of the row as published")
    return Table("Table I from its own spectra", header, rows, before=[before], after=[after])


def _outside(item: OutsideFit) -> str:
    test = item.outcome.row_test
    judgement = "agrees with" if test.agrees else "disagrees with"
    sentence = f"The {item.row} row {judgement} {item.data}: chi2 / ndof = {chi2_text(test)} ({item.errors})."
    if test.agrees:
        return sentence
    side = "above" if test.data_over_row > 1 else "below"
    shape = "agrees" if test.shape_agrees else "disagrees too"
    return (
        f"{sentence} The data lie {abs(test.data_over_row - 1):.0%} {side} the row. "
        f"The slope {shape}: scaled to them, the row gives {test.scaled_chi2:.1f} / {test.ndof - 1}."
    )


def _refits(record: PaperRecord) -> Lines:
    losses, correction, cosine = (
        percent(max(refit.curves_differ_by for refit in table), digits=2)
        for table in (record.table_ii, record.table_iii, record.table_iv)
    )
    sentence = f"Refitted, the curves differ from the published by at most {losses} (b-terms), {correction} (C_f)"
    return Lines("Tables II to IV", [f"{sentence} and {cosine} (cos theta*)."])
