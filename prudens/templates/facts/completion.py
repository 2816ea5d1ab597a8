"""Completes the table `template_entries` with the user's facts, and with what follows from them."""

from collections.abc import Callable, Collection, Mapping

import pandas as pd

from prudens.errors import InputError, for_each
from prudens.filing.placing import CONTENT
from prudens.filing.taxonomy import Taxonomy, taxonomy_for
from prudens.settings import Settings
from prudens.tables.audit import MODULES, TEMPLATE_ENTRIES, TEMPLATES
from prudens.templates.entries import together
from prudens.templates.facts.basic import Methods, basic_information, latest_year_end
from prudens.templates.facts.content import content_of_submission, known_reasons
from prudens.templates.facts.given import (
    Address,
    Calculated,
    Cells,
    Fact,
    facts_by_module,
    given_cells,
)
from prudens.templates.facts.ledger import Business, ledger_sums
from prudens.templates.lists.gaps import incomplete_lists


def with_facts(
    entries: pd.DataFrame,
    templates: pd.DataFrame,
    facts: pd.DataFrame,
    standing_facts: pd.DataFrame,
    settings: Settings,
    methods: Methods,
    holdings: pd.DataFrame,
) -> tuple[pd.DataFrame, str]:
    """Return the entries with the facts, S.01.01, S.01.02 and the sums of S.05.01.

    With them come a few words on the standing facts that no entry of this quarter takes, if any.
    """
    taxonomy = taxonomy_for(settings.valuation_date, settings.regime)
    entries = together([basic_information(settings, methods, taxonomy), entries])
    calculated, business = Calculated(templates, entries), Business.of(templates)
    reasons = known_reasons(business, methods, holdings)
    given = _given_facts(facts, standing_facts, taxonomy)
    unused: dict[str, None] = {}

    def cells_of(module: str) -> Cells:
        cells, idle = given_cells(given[module], calculated)
        unused.update(dict.fromkeys(fact.source for fact in idle))
        cells |= latest_year_end(cells, settings.valuation_date) | ledger_sums(cells, business)
        incomplete = incomplete_lists(together([entries, _as_rows({module: cells})]), taxonomy)
        content = content_of_submission(
            cells, calculated.templates, incomplete, reasons, methods, taxonomy, module
        )
        return {at: cell for at, cell in cells.items() if at.template != CONTENT} | content

    by_module = _for_each_module(cells_of)
    note = f"{len(unused):,}, the first in {next(iter(unused))}" if unused else ""
    return together([entries, _as_rows(by_module)]), note


def require_room_for_facts(
    entries: pd.DataFrame,
    templates: Collection[str],
    facts: pd.DataFrame,
    standing_facts: pd.DataFrame,
    taxonomy: Taxonomy,
) -> None:
    """Refuse what `with_facts` would of the facts for some templates, given just their entries."""
    given = _given_facts(facts, standing_facts, taxonomy)
    calculated = Calculated(TEMPLATES.empty(), entries)

    def cells_of(module: str) -> Cells:
        own = [fact for fact in given[module] if fact.cell.template in templates]
        return given_cells(own, calculated)[0]

    _for_each_module(cells_of)


def _given_facts(
    facts: pd.DataFrame, standing_facts: pd.DataFrame, taxonomy: Taxonomy
) -> dict[str, list[Fact]]:
    """Return each module's facts, the standing ones first."""
    rows = [
        facts_by_module(row, taxonomy, is_standing=table is standing_facts)
        for table in (standing_facts, facts)
        for row in table.to_dict("records")
    ]
    return {module: [row[module] for row in rows if module in row] for module in MODULES.values()}


def _for_each_module(cells_of: Callable[[str], Cells]) -> dict[str, Cells]:
    """Return each module's cells, or raise their problems. One that both have is named once."""
    try:
        return dict(zip(MODULES.values(), for_each(cells_of, MODULES.values()), strict=True))
    except InputError as error:
        raise InputError(dict.fromkeys(error.problems)) from None


def _as_rows(by_module: Mapping[str, Cells]) -> pd.DataFrame:
    """Return rows of `template_entries`. A cell that is the same in all modules is there once."""
    modules: dict[tuple[Address, float | str, str], list[str]] = {}
    for module, cells in by_module.items():
        for address, (content, source, _) in cells.items():
            modules.setdefault((address, content, source), []).append(module)
    rows = [
        (
            *address,
            *((None, content) if isinstance(content, str) else (content, None)),
            source,
            own[0] if len(own) == 1 else None,
        )
        for (address, content, source), own in sorted(modules.items(), key=lambda row: row[0][0])
    ]
    return pd.DataFrame(rows, columns=[column.name for column in TEMPLATE_ENTRIES.columns])
