"""Projects the with-profit funds on blocks of scenarios, on any cluster."""

from collections.abc import Iterator, Sequence
from itertools import islice

from prudens.guarantees.scenarios.paths import Generator
from prudens.mapping import map_batches
from prudens.valuation.step import Known, Switch
from prudens.valuation.steps.scenarios import generator_of
from prudens.with_profit import results
from prudens.with_profit.assets import Markets
from prudens.with_profit.fund import Fund
from prudens.with_profit.ledger import Ledger, Position, project_fund
from prudens.with_profit.settings import ProfitSharingSettings

ON_ASSETS = Switch(
    lambda settings: settings.bonuses_follow_assets,
    'No product shares profits under crediting = "assets".',
)

SCENARIOS_PER_TASK = 500
"""It is fixed, and tasks are joined in order, so no result depends on the number of workers."""


def generator_for(fund: Fund, known: Known) -> Generator:
    """Return the generator of the scenarios of a fund's currency."""
    tables = known["scenario_parameters"], known["scenarios"]
    return generator_of(known["settings"], *tables, fund.liabilities.currency)


def projected(fund: Fund, positions: Sequence[Position], known: Known) -> Iterator[Ledger]:
    """Yield the fund's projection from each opening position, such as that after a shock.

    All use the same scenarios, so that their differences come from the positions alone.
    """
    discount, years = fund.liabilities.curve.discount, fund.position.cohorts.years
    economy = generator_for(fund, known).economy(discount, years)
    starts = range(0, economy.count, SCENARIOS_PER_TASK)
    tasks = ((each, slice(start, start + starts.step)) for each in positions for start in starts)
    parts = map_batches(_project_part, tasks, (fund.markets(economy), fund.rules))
    while of_one_position := list(islice(parts, len(starts))):
        yield Ledger.joined(of_one_position)


def _project_part(
    task: tuple[Position, slice], shared: tuple[Markets, ProfitSharingSettings]
) -> Ledger:
    (position, scenarios), (markets, rules) = task, shared
    return project_fund(position, markets.only(scenarios), rules)


def value_rows(
    fund: Fund, position: Position, ledger: Ledger, known: Known, **more: object
) -> list[dict[str, object]]:
    """Return the values of a ledger, with `more` columns, for each basis of the fund's curve."""
    tax_rate, owed = known["settings"].undertaking.tax_rate or 0.0, fund.liabilities
    row = {"currency": owed.currency, **results.values(fund, position, ledger, tax_rate), **more}
    return [row | {"basis": basis} for basis in owed.bases]
