"""Declares everything that prudens.toml can say about one quarter."""

import datetime as dt
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field

from prudens.capital.look_through.settings import FundSettings
from prudens.capital.risk_margin.settings import RiskMarginSettings
from prudens.capital.transitional import TransitionalSettings
from prudens.curves.settings import CurveSettings
from prudens.guarantees.scenarios.settings import ScenarioSettings
from prudens.lapse.settings import LapseSettings
from prudens.products.settings import ProductSettings
from prudens.products.technical_rates import StatutorySettings
from prudens.reinsurance.settings import TreatySettings
from prudens.rules.parameter import Regime, regime_on
from prudens.settings.analysis import SensitivitySettings, ValueAtRiskSettings
from prudens.settings.operation import OperationSettings
from prudens.settings.orsa import OrsaSettings
from prudens.settings.sources import QualitySettings, SourceSettings
from prudens.tables.policies import POLICIES, policies_with_amounts
from prudens.tables.table import Input
from prudens.values import Country, Currency, Lei, Section
from prudens.with_profit.settings import ProfitSharingSettings


class Undertaking(Section):
    """The section [undertaking] says who the insurer is."""

    name: str
    """The insurer's name, as the report and the return show it."""
    country: Country
    """Where it is supervised, as an ISO 3166 code."""
    currency: Currency
    """The reporting currency."""
    lei: Lei | None = None
    """Its legal entity identifier, which a filing needs."""
    tax_rate: float | None = Field(None, ge=0, lt=1)
    """The rate of tax on profits. Without it, deferred taxes absorb no loss."""
    mcr_absolute_floor: float | None = Field(None, gt=0)
    """The national floor of the MCR, in the reporting currency, in place of the Directive's."""
    made_up: bool = False
    """Labels every output as coming from made-up data."""


class ValuationSettings(Section):
    """The section [valuation] gives the date, the rules, and what holds for all products."""

    date: dt.date
    """The valuation date. By default it is the quarter's last day."""
    regime: Annotated[Regime, BeforeValidator(str)] | None = None
    """The rules to apply. By default they are those in force on the valuation date."""
    volatility_adjustment: bool | None = None
    """Whether provisions use the volatility adjustment. By default they use any that you give or
    that is derived, but not one that only comes with EIOPA's files."""
    expense_inflation: float | None = Field(None, ge=-0.05, le=0.5)
    """The yearly growth of running and claim expenses. Products that have those need it."""
    symmetric_adjustment: float | None = Field(None, ge=-0.13, le=0.13)
    """The adjustment of the equity shock. By default it follows from the input `equity_index`."""


class ReconciliationSettings(Section):
    """The section [reconciliation] explains the differences from the policy system's figures."""

    causes: dict[str, Annotated[str, Field(min_length=1)]] = Field(default_factory=dict)
    """For each product, why its figures differ. The report prints that, and still warns."""


class Settings(Section):
    """All settings of one quarter, with a field for each section of prudens.toml."""

    undertaking: Undertaking
    """Who the insurer is."""
    valuation: ValuationSettings
    """The valuation's date and rules, and what holds for all products."""
    curves: dict[Currency, CurveSettings] = Field(default_factory=dict)
    """For each currency, where its risk-free curve comes from and how it is built."""
    lapse: LapseSettings = Field(default_factory=LapseSettings)
    """How the lapse rate is forecast from macro series."""
    scenarios: ScenarioSettings = Field(default_factory=ScenarioSettings)
    """The economic scenarios on which bonuses, options and guarantees are valued."""
    profit_sharing: ProfitSharingSettings = Field(default_factory=ProfitSharingSettings)
    """The return that with-profit products share in, and the rules of their fund."""
    risk_margin: RiskMarginSettings = Field(default_factory=RiskMarginSettings)
    """The method of the reported risk margin."""
    transitional: TransitionalSettings = Field(default_factory=TransitionalSettings)
    """The approved transitional deduction from technical provisions."""
    statutory: StatutorySettings = Field(default_factory=StatutorySettings)
    """The statutory reserve's method, and the limits on technical rates."""
    reconciliation: ReconciliationSettings = Field(default_factory=ReconciliationSettings)
    """Your explanations of differences from the policy system's figures."""
    sensitivities: SensitivitySettings = Field(default_factory=SensitivitySettings)
    """The other curves and rules on which the quarter is valued again."""
    value_at_risk: ValueAtRiskSettings = Field(default_factory=ValueAtRiskSettings)
    """The one-year loss that the history of the curves implies, beside the standard formula's."""
    products: dict[str, ProductSettings] = Field(default_factory=dict)
    """For each product, what it pays and its assumptions. A list's last policy year repeats."""
    reinsurance: dict[str, TreatySettings] = Field(default_factory=dict)
    """For each proportional treaty, its products, its terms and its reinsurer."""
    funds: dict[str, FundSettings] = Field(default_factory=dict)
    """For each investment fund with no Tripartite file, by `holding_id`, its target allocation."""
    inputs: dict[str, SourceSettings] = Field(default_factory=dict, exclude=True)
    """For each input, how its files are read. A change makes a new version only if it gives other
    rows."""
    quality: QualitySettings = Field(default_factory=QualitySettings, exclude=True)
    """What becomes of a column, sheet or file that is not read. No figure depends on it."""
    operation: OperationSettings = Field(default_factory=OperationSettings, exclude=True)
    """When quarters are run, and who hears of a failure. A change makes no new version."""
    orsa: OrsaSettings = Field(default_factory=OrsaSettings, exclude=True)
    """The plan for `prudens project`. A list's last year repeats. A change makes no new version."""

    @property
    def valuation_date(self) -> dt.date:
        """Return the day as at which the quarter is valued."""
        return self.valuation.date

    @property
    def tables_in_use(self) -> list[str]:
        """Return the names of the assumption tables that products refer to."""
        uses = (use for product in self.products.values() for use in product.tables)
        return list(dict.fromkeys(use.source.table for use in uses))

    @property
    def rider_products(self) -> list[str]:
        """Return the names of the products that lapse with their policy's main cover."""
        return [name for name, product in self.products.items() if product.lapse == "main_cover"]

    def declaration_of(self, table: Input) -> Input:
        """Return an input as it is to be read: the policies gain the amounts that covers name."""
        if table is not POLICIES:
            return table
        benefits = (product.benefits for product in self.products.values())
        return policies_with_amounts(name for each in benefits for name in each.amount_columns())

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """Return a copy with other, unchecked values for dotted keys such as valuation.date."""
        settings = self
        for key, value in values.items():
            settings = _replaced(settings, key, value)
        return settings

    @property
    def approach(self) -> str:
        """Return the reported approach to lapse risk: standard_formula or internal_model."""
        return self.lapse.internal_model.approach_on(self.valuation.date)

    @property
    def regime(self) -> Regime:
        """Return the rules that the settings name, or else those in force on the valuation date."""
        return self.valuation.regime or regime_on(self.valuation.date)

    @property
    def bonuses_follow_assets(self) -> bool:
        """Return whether some product shares in the return of the undertaking's own assets."""
        shares = any(product.profit_share for product in self.products.values())
        return shares and self.profit_sharing.crediting == "assets"

    @property
    def needs_curve_history(self) -> bool:
        """Return whether anything is estimated from past curves."""
        return self.value_at_risk.interest_rate or self.scenarios.is_estimated


def _replaced(section: Any, key: str, value: Any) -> Any:
    head, _, rest = key.partition(".")
    inner = _replaced(getattr(section, head), rest, value) if rest else value
    return section.model_copy(update={head: inner})
