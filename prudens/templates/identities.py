"""States what must hold within each template and across them. An empty cell counts as 0."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from prudens.rules.capital import MCR_CORRIDOR, MCR_FACTORS
from prudens.rules.health import NSLT_MCR_FACTORS
from prudens.rules.parameter import Regime
from prudens.templates.capital_forms import NSLT_VOLUME_CELLS
from prudens.templates.layout import Cell


class Identity(NamedTuple):
    """The value that a cell must have, and in words the rule that gives it."""

    cell: Cell
    rule: str
    expected: float


@dataclass(frozen=True)
class _Sheets:
    """The filled cells of all templates."""

    values: Mapping[Cell, float]

    def at(self, template: str, row: str, column: str) -> float:
        """Return a cell's value, or 0 if it is empty."""
        return self.values.get((template, row, column), 0.0)

    def filled(self, template: str) -> list[tuple[str, str]]:
        """Return the row and column code of each filled cell in a template."""
        return [(row, column) for code, row, column in self.values if code == template]


_CHARGES, _TIERS = "C0060 C0080", "C0010 C0020 C0030 C0040 C0050"
_TOTALLED = "R0370 R0030 R0040 R0080 R0090 R0100 R0120 R0130 R0200 R0210 R0220 R0300 R0330 R0350"

# A template, the rows or columns along which a sum holds (none: all that are filled), and the sum.
_SUMS = (
    ("S.02.01", "", "R0130 = R0140 + R0150"),
    ("S.02.01", "", "R0070 = R0080 + R0090 + R0100 + R0130 + R0180 + R0190 + R0200 + R0210"),
    ("S.02.01", "", "R0230 = R0240 + R0250 + R0260"),
    (
        "S.02.01",
        "",
        "R0500 = R0030 + R0040 + R0060 + R0070 + R0220 + R0230 + R0270 + R0360 + R0380 + R0410",
    ),
    ("S.02.01", "", "R0270 = R0280 + R0310 + R0340"),
    ("S.02.01", "", "R0280 = R0300"),
    ("S.02.01", "", "R0310 = R0320 + R0330"),
    ("S.02.01", "", "R0650 = R0670 + R0680"),
    ("S.02.01", "", "R0610 = R0630 + R0640"),
    ("S.02.01", "", "R0600 = R0610 + R0650"),
    ("S.02.01", "", "R0560 = R0580 + R0590"),
    ("S.02.01", "", "R0510 = R0560"),
    ("S.02.01", "", "R0690 = R0710 + R0720"),
    ("S.02.01", "", "R0850 = R0870"),
    (
        "S.02.01",
        "",
        "R0900 = R0510 + R0600 + R0690 + R0750 + R0780 + R0790 + R0800 + R0810 + R0820 + R0830 "
        "+ R0840 + R0850 + R0880",
    ),
    ("S.02.01", "", "R1000 = R0500 - R0900"),
    ("S.12.01", _TOTALLED, "C0150 = C0020 + C0030 + C0040 + C0050 + C0060 + C0070 + C0080"),
    ("S.12.01", _TOTALLED, "C0210 = C0160 + C0170 + C0180"),
    ("S.12.01", "", "R0090 = R0030 - R0080"),
    ("S.12.01", "", "R0040 = R0050"),
    ("S.12.01", "C0020 C0150 C0210", "R0210 = R0090 + R0100 + R0120 + R0130"),
    ("S.12.01", "C0020 C0150 C0210", "R0200 = R0030 + R0100 + R0120 + R0130"),
    ("S.13.01", "", "C0290 = C0045 + C0085 + C0125 + C0245"),
    ("S.22.01", "", "R0050 = R0060 + R0070 + R0080"),
    ("S.23.01", "R0010 R0030 R0040 R0130 R0140 R0160", "C0010 = C0020 + C0030 + C0040 + C0050"),
    ("S.23.01", "R0290 R0400 R0500 R0510 R0540 R0550", "C0010 = C0020 + C0030 + C0040 + C0050"),
    ("S.23.01", _TIERS, "R0290 = R0010 + R0030 + R0040 + R0070 + R0130 + R0140 + R0160 - R0230"),
    ("S.23.01", _TIERS, "R0500 = R0290 + R0400"),
    ("S.23.01", "C0020 C0030 C0040", "R0510 = R0290"),
    ("S.23.01", "C0060", "R0790 = R0770 + R0780"),
    ("S.23.01", "C0060", "R0760 = R0700 - R0720 - R0730"),
    ("S.25.01", "C0030 C0040", "R0100 = R0010 + R0020 + R0030 + R0040 + R0060 + R0070"),
    ("S.25.01", "C0100", "R0220 = R0200 + R0210"),
    ("S.25.01", "C0130", "R0640 = R0650 + R0660"),
    ("S.26.01", _CHARGES, "R0400 = R0410"),
    ("S.26.01", _CHARGES, "R0800 = R0100 + R0200 + R0300 + R0400 + R0500 + R0600 + R0700"),
    ("S.26.03", _CHARGES, "R0900 = R0100 + R0200 + R0300 + R0400 + R0500 + R0600 + R0700 + R0800"),
)

# The terms are in the template named after the equals sign, or else in the result's own.
_LINKS_WITHIN = """
    S.12.01 R0200 C0030 = R0030 C0040 + R0030 C0050 + R0100 C0030 + R0120 C0040 + R0130 C0030
    S.12.01 R0200 C0060 = R0030 C0070 + R0030 C0080 + R0100 C0060 + R0120 C0070 + R0130 C0060
    S.12.01 R0210 C0030 = R0090 C0040 + R0090 C0050 + R0100 C0030 + R0120 C0040 + R0130 C0030
    S.12.01 R0210 C0060 = R0090 C0070 + R0090 C0080 + R0100 C0060 + R0120 C0070 + R0130 C0060
    S.23.01 R0130 C0010 = R0760 C0060
    S.23.01 R0730 C0060 = R0010 C0010 + R0030 C0010 + R0040 C0010 + R0070 C0010 + R0160 C0010
    S.25.01 R0200 C0100 = R0100 C0040 + R0130 C0100 + R0140 C0100 + R0150 C0100
    S.25.01 R0640 C0130 = R0150 C0100
    S.28.01 R0300 C0070 = R0010 C0010 + R0200 C0040
"""
_LINKS_ACROSS = """
    S.02.01 R0320 C0010 = S.12.01 R0080 C0210
    S.02.01 R0330 C0010 = S.12.01 R0080 C0020 + R0080 C0070 + R0080 C0080
    S.02.01 R0340 C0010 = S.12.01 R0080 C0040 + R0080 C0050
    S.02.01 R0670 C0010 = S.12.01 R0030 C0020 + R0030 C0070 + R0030 C0080 \
+ R0120 C0020 + R0120 C0070
    S.02.01 R0680 C0010 = S.12.01 R0100 C0020 + R0100 C0060 + R0130 C0020 + R0130 C0060
    S.02.01 R0710 C0010 = S.12.01 R0030 C0040 + R0030 C0050 + R0120 C0040
    S.02.01 R0720 C0010 = S.12.01 R0100 C0030 + R0130 C0030
    S.02.01 R0630 C0010 = S.12.01 R0030 C0210 + R0120 C0210
    S.02.01 R0640 C0010 = S.12.01 R0100 C0210 + R0130 C0210
    S.22.01 R0010 C0010 = S.02.01 R0510 C0010 + R0600 C0010 + R0690 C0010
    S.22.01 R0020 C0010 = S.23.01 R0290 C0010
    S.22.01 R0030 C0010 = S.02.01 R1000 C0010
    S.22.01 R0060 C0010 = S.23.01 R0540 C0020 + R0540 C0030
    S.22.01 R0070 C0010 = S.23.01 R0540 C0040
    S.22.01 R0080 C0010 = S.23.01 R0540 C0050
    S.22.01 R0090 C0010 = S.25.01 R0220 C0100
    S.22.01 R0100 C0010 = S.23.01 R0550 C0010
    S.22.01 R0110 C0010 = S.28.01 R0400 C0070
    S.23.01 R0140 C0010 = S.02.01 R0870 C0010
    S.23.01 R0160 C0010 = S.02.01 R0040 C0010
    S.23.01 R0580 C0010 = S.25.01 R0220 C0100
    S.23.01 R0600 C0010 = S.28.01 R0400 C0070
    S.23.01 R0700 C0060 = S.02.01 R1000 C0010
    S.23.01 R0770 C0060 = S.12.01 R0370 C0150 + R0370 C0210
    S.25.01 R0010 C0030 = S.26.01 R0800 C0060
    S.25.01 R0010 C0040 = S.26.01 R0800 C0080
    S.25.01 R0030 C0030 = S.26.03 R0900 C0060
    S.25.01 R0030 C0040 = S.26.03 R0900 C0080
    S.25.01 R0460 C0100 = S.28.01 R0220 C0050
    S.25.01 R0600 C0110 = S.02.01 R0040 C0010
    S.25.01 R0630 C0110 = S.02.01 R0780 C0010
    S.28.01 R0310 C0070 = S.25.01 R0220 C0100
"""
_MCR_VOLUMES = {
    "guaranteed_benefits": ("R0210", "C0050"),
    "discretionary_benefits": ("R0220", "C0050"),
    "unit_linked": ("R0230", "C0050"),
    "other_life": ("R0240", "C0050"),
    "capital_at_risk": ("R0250", "C0060"),
}


def within_templates(values: Mapping[Cell, float]) -> Iterator[Identity]:
    """Yield the value that each derived cell must have, given the rest of its template."""
    sheets = _Sheets(values)
    yield from _sums(sheets)
    yield from _links(sheets, _LINKS_WITHIN)
    yield from _impacts(sheets)
    yield from _ratios(sheets)
    yield from _charges(sheets)
    yield from _mcr(sheets)


def across_templates(values: Mapping[Cell, float]) -> Iterator[Identity]:
    """Yield the value that a cell must have to agree with another template."""
    sheets = _Sheets(values)
    yield from _links(sheets, _LINKS_ACROSS)

    def retained(column: str) -> float:
        return sheets.at("S.12.01", "R0090", column) + sheets.at("S.12.01", "R0120", column)

    by_row = {"R0230": ("C0040", "C0050"), "R0240": ("C0070", "C0080", "C0210")}
    for row, columns in by_row.items():
        net = sum(retained(column) for column in columns)
        yield Identity(
            ("S.28.01", row, "C0050"), "S.12.01 R0090 + R0120, at least 0", max(net, 0.0)
        )
    if not sheets.at("S.12.01", "R0080", "C0020"):  # S.12.01 does not show the ceded bonuses
        yield from _links(sheets, "S.28.01 R0220 C0050 = S.12.01 R0250 C0020")
    guaranteed = retained("C0020") - sheets.at("S.28.01", "R0220", "C0050")
    rule = "S.12.01 R0090 + R0120 less R0220, at least 0"
    yield Identity(("S.28.01", "R0210", "C0050"), rule, max(guaranteed, 0.0))


def non_life_mcr(values: Mapping[Cell, float], regime: Regime) -> Identity:
    """Return the non-life result of S.28.01, whose factors go by the regime."""
    sheets, factors = _Sheets(values), NSLT_MCR_FACTORS.under(regime).value
    linear = sum(factors[n] * sheets.at("S.28.01", *at) for n, at in NSLT_VOLUME_CELLS.items())
    return Identity(("S.28.01", "R0010", "C0010"), "R0020 and R0030 by Art. 250", linear)


def _sums(sheets: _Sheets) -> Iterator[Identity]:
    """Yield the identities in `_SUMS`, for each row or column along which they hold."""
    for template, places, rule in _SUMS:
        result, terms = rule.split(" = ")
        words = f"+ {terms}".split()
        signs = {code: int(f"{s}1") for s, code in zip(words[::2], words[1::2], strict=True)}
        of_rows = result.startswith("R")
        filled = (column if of_rows else row for row, column in sheets.filled(template))
        for place in places.split() or dict.fromkeys(filled):
            cells = {
                code: (template, code, place) if of_rows else (template, place, code)
                for code in (result, *signs)
            }
            expected = sum(sign * sheets.at(*cells[code]) for code, sign in signs.items())
            yield Identity(cells[result], terms, expected)


def _links(sheets: _Sheets, lines: str) -> Iterator[Identity]:
    """Yield the identity on each line of `_LINKS_WITHIN` or `_LINKS_ACROSS`."""
    for line in lines.strip().splitlines():
        left, right = line.split(" = ")
        template, row, column = left.split()
        source = right.split()[0] if right.startswith("S.") else template
        terms = right.removeprefix(source).split(" + ")
        expected = sum(sheets.at(source, *term.split()) for term in terms)
        yield Identity((template, row, column), right, expected)


def _impacts(sheets: _Sheets) -> Iterator[Identity]:
    """Yield each impact in S.22.01: the amount without a measure, less the amount before it."""
    amounts = ("C0010", "C0012", "C0020", "C0060", "C0080")
    without = {"C0014": "C0012", "C0030": "C0020", "C0070": "C0060"}
    without |= {"C0090": "C0080", "C0100": "C0080"}
    filled = sheets.filled("S.22.01")
    for row, column in filled:
        if after := without.get(column):
            earlier = [code for code in amounts if code < after and (row, code) in filled]
            before = "C0010" if column == "C0100" else max(earlier, default="C0010")
            change = sheets.at("S.22.01", row, after) - sheets.at("S.22.01", row, before)
            yield Identity(("S.22.01", row, column), f"{after} - {before}", change)


def _ratios(sheets: _Sheets) -> Iterator[Identity]:
    """Yield own funds = ratio × requirement, which tests each ratio to the cent."""
    ratios = {
        "S.22.01": {"R0120": ("R0050", "R0090"), "R0130": ("R0100", "R0110")},
        "S.23.01": {"R0620": ("R0540", "R0580"), "R0640": ("R0550", "R0600")},
    }
    for template, rows in ratios.items():
        for row, column in sheets.filled(template):
            if row in rows and column in ("C0010", "C0060", "C0080"):
                funds, requirement = rows[row]
                covered = sheets.at(template, row, column) * sheets.at(
                    template, requirement, column
                )
                yield Identity((template, funds, column), f"{row} × {requirement}", covered)


def _charges(sheets: _Sheets) -> Iterator[Identity]:
    """Yield what each charge must be given its shocks, and the loss that provisions absorb."""
    columns = _CHARGES.split()
    bonuses_arise = any(
        sheets.at("S.26.01", row, "C0050") != sheets.at("S.26.01", row, "C0070")
        for row in ("R0110", "R0120")
    )
    for template, row, shocks in (
        ("S.26.01", "R0100", ("R0110", "R0120")),
        ("S.26.03", "R0400", ("R0410", "R0420", "R0430")),
    ):
        # The net charge picks the scenario for both columns (Art. 142(7), 165(2)).
        worst = max([sheets.at(template, shock, column) for column in columns] for shock in shocks)
        rule = f"that of {', '.join(shocks)} with the largest net charge"
        for column, amount in zip(columns, worst, strict=True):
            yield Identity((template, row, column), rule, amount)
        if not (sheets.at("S.25.01", "R0460", "C0100") or bonuses_arise):
            for shock in shocks:
                rule = "C0080, with no discretionary benefits"
                yield Identity(
                    (template, shock, "C0060"), rule, sheets.at(template, shock, "C0080")
                )
    for charge, after in {"C0060": "C0050", "C0080": "C0070"}.items():
        for row in (row for row, column in sheets.filled("S.26.01") if column == after):
            at = {c: sheets.at("S.26.01", row, c) for c in ("C0020", "C0030", "C0040", after)}
            loss = max(0.0, at["C0020"] - at["C0030"] - at["C0040"] + at[after])
            rule = f"(C0020 - C0030) - (C0040 - {after})"
            if row in ("R0110", "R0120", "R0610", "R0620"):  # currencies do not offset each other
                loss, rule = max(loss, sheets.at("S.26.01", row, charge)), f"at least {rule}"
            yield Identity(("S.26.01", row, charge), rule, loss)
    gross, net = (sheets.at("S.25.01", "R0100", column) for column in ("C0040", "C0030"))
    absorbed = max(0.0, min(gross - net, sheets.at("S.25.01", "R0460", "C0100")))
    rule = "net less gross R0100, within R0460 (Art. 206)"
    yield Identity(("S.25.01", "R0140", "C0100"), rule, -absorbed)


def _mcr(sheets: _Sheets) -> Iterator[Identity]:
    """Yield the steps of S.28.01: the linear MCR, its cap and floor, and the MCR itself."""

    def step(row: str) -> float:
        return sheets.at("S.28.01", row, "C0070")

    factors = MCR_FACTORS.value
    linear = sum(factors[name] * sheets.at("S.28.01", *at) for name, at in _MCR_VOLUMES.items())
    yield Identity(("S.28.01", "R0200", "C0040"), "R0210 to R0250 by Art. 251", linear)
    floor, cap = MCR_CORRIDOR.value
    combined = min(max(step("R0300"), step("R0330")), step("R0320"))
    for row, rule, expected in (
        ("R0320", f"{cap:.0%} of R0310", cap * step("R0310")),
        ("R0330", f"{floor:.0%} of R0310", floor * step("R0310")),
        ("R0340", "R0300 between R0330 and R0320", combined),
        ("R0400", "the larger of R0340 and R0350", max(step("R0340"), step("R0350"))),
    ):
        yield Identity(("S.28.01", row, "C0070"), rule, expected)
