"""A product's covers and assumptions: [products.NAME] in prudens.toml."""

import tomllib
from collections.abc import Mapping
from functools import cache, lru_cache
from importlib.resources import files
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from prudens.errors import did_you_mean
from prudens.products.catastrophe import CatastropheSettings
from prudens.products.cover import OWN_AMOUNT_SCHEDULES, Benefits, Cover, InceptionRates, Term
from prudens.products.from_table import FromTable, OrTable, TableUse, is_ever_given, tables_in
from prudens.products.validation import objections, objections_to_line
from prudens.rules.lines_of_business import OTHER_LIFE, UNIT_LINKED, WITH_PROFIT, Line
from prudens.values import Section

Share = Annotated[float, Field(ge=0, le=1)]
# First-year commission can exceed the year's premium.
CommissionRate = Annotated[float, Field(ge=0, le=2)]

# Each of these may also be { table = "NAME" }, whose values have the same bounds.
ByYear = tuple[float, ...] | FromTable
Shares = Annotated[ByYear, OrTable(tuple[Share, ...])]
ShareOrTable = Annotated[float | FromTable, OrTable(Share)]
_Amount = Annotated[float, Field(ge=0)]
_Factor = Annotated[float, Field(gt=0, le=10)]
_Improvement = Annotated[float, Field(ge=-0.05, le=0.1)]
_PaidUpRates = tuple[Annotated[float, Field(ge=0, le=0.6)], ...]
_LapseSource = Literal["model", "experience", "main_cover"]

INFLATING_EXPENSES = (
    "expense_per_policy",
    "expense_per_paid_up_policy",
    "expense_per_sum_assured",
    "expense_per_claim",
)
_LISTS = (
    *("lapse", "surrender_factor", "paid_up_factor", "paid_up_rate", "allocation"),
    *("commission", "commission_per_sum_assured", "clawback"),
)


class Preset(Section):
    """The covers that a kind of product stands for."""

    covers: tuple[Cover, ...] = ()
    term: Term = "required"


@cache
def presets() -> dict[str, Preset]:
    """Return the kinds of product by name, from presets.toml."""
    text = files(__package__).joinpath("presets.toml").read_text(encoding="utf-8")
    return {kind: Preset(**keys) for kind, keys in tomllib.loads(text).items()}


class ProductSettings(Section):
    """What a product pays, and its assumptions. Lists go by policy year, and the last repeats."""

    kind: str | None = None
    """A preset list of covers, such as term, endowment, deferred_annuity or unit_linked."""
    covers: tuple[Cover, ...] | None = Field(default=None, min_length=1)
    """What the product pays. If it has a `kind`, these covers are added to the kind's own."""
    term: Term | None = None
    """Whether its policies must give a term. They must, unless this or the kind says otherwise."""
    schedule: str | None = Field(default=None, min_length=1)
    """How its sum on death changes over the term, such as `linear` for a decreasing sum."""
    loan_rate: float | None = Field(default=None, ge=0, le=0.5)
    """For the schedule `loan`: the loan's nominal yearly rate, unless a policy has its own."""
    indexation: float = Field(default=0.0, ge=0, le=0.2)
    """The share by which its sums and annuities rise on each anniversary, from today's."""
    premium_indexation: float = Field(default=0.0, ge=0, le=0.3)
    """The share by which its premiums rise on each anniversary, from today's."""
    reversion: Share | None = None
    """The share of an annuity that goes on to the second life once the first has died."""
    line_of_business: Line | None = None
    """By default it follows from the covers. Health insurance must give it: 29 if it is run like
    life insurance, and otherwise 1 for medical expense or 2 for income protection."""
    catastrophe: CatastropheSettings | None = None
    """For health insurance: what it pays in an accident or a pandemic."""
    mortality: str
    """The name of its table in the input `mortality`."""
    mortality_factor: Annotated[float | FromTable, OrTable(_Factor)] = 1.0
    """Best-estimate death rates as a multiple of the table's."""
    mortality_improvement: Annotated[float | FromTable, OrTable(_Improvement)] = 0.0
    """The share by which best-estimate death rates fall each calendar year."""
    mortality_base_year: int | None = Field(default=None, ge=1900, le=2100)
    """The calendar year of the table's rates, from which they improve."""
    unisex_male_share: Share | None = None
    """Blends the table's two sexes into one, with this share of men at its first age."""
    matching_adjustment: bool = False
    """Its policies are in the portfolio that is valued with the matching adjustment."""
    technical_rate: float | None = Field(default=None, ge=-0.02, le=0.15)
    """The interest rate of the reserve behind surrender values, unless a policy has its own."""
    zillmer: float = Field(default=0.0, ge=0, le=0.1)
    """Acquisition costs that the reserve spreads over the premiums, as a share of the sum."""
    lapse: Annotated[ByYear | _LapseSource, OrTable(tuple[Share, ...] | _LapseSource)] = (0.0,)
    """Annual lapse rates by policy year. Or `"model"` for the forecast from macro series,
    `"experience"` for rates fitted to your policies, or `"main_cover"` for a rider that takes those
    of its main cover."""
    surrender_factor: Shares = (0.0,)
    """The share of the net premium reserve, or of the fund, that is paid on surrender."""
    paid_up_factor: tuple[Share, ...] = (0.0,)
    """When a policy stops its premiums, the share of its reserve that buys reduced benefits, or of
    its fund that stays invested. 0 means that it has no such right in that policy year."""
    paid_up_rate: Annotated[ByYear, OrTable(_PaidUpRates)] = (0.0,)
    """The share of the paying policies that becomes paid up in a year. It needs `paid_up_factor`,
    and a product with no fund."""
    contract_boundary: Literal["term", "paid_premiums", "anniversary"] | None = None
    """Where the contract ends for Solvency II (Art. 18). By default it ends with its term."""
    group_pension_fund: bool = False
    """Whether it is group pension fund management under Art. 142(6)(a), with a 70% mass lapse."""
    commission: Annotated[ByYear, OrTable(tuple[CommissionRate, ...])] = (0.0,)
    """Commission as a share of each premium."""
    commission_per_sum_assured: Shares = (0.0,)
    """Commission as a share of the sum assured, paid with each policy year's first premium."""
    clawback: Shares = (0.0,)
    """The share of commission that is repaid on a lapse in each policy year. It applies to all
    commission on the sum so far, and to that on the first year's premiums. End the list with 0."""
    acquisition_per_policy: float = Field(default=0.0, ge=0)
    """The expenses of issuing one policy. They are not inflated."""
    acquisition_per_sum_assured: Share = 0.0
    """The expenses at issue, as a share of the sum assured."""
    expense_per_policy: Annotated[float | FromTable, OrTable(_Amount)] = 0.0
    """A year's expenses for one policy, in money of the valuation date."""
    expense_per_paid_up_policy: Annotated[float | FromTable | None, OrTable(_Amount | None)] = None
    """The same for a paid-up policy, if it differs."""
    expense_per_premium: ShareOrTable = 0.0
    """Expenses as a share of each premium."""
    expense_currency: str | None = Field(default=None, pattern="^[A-Z]{3}$")
    """The currency in which the expenses per policy and per claim are given and paid. Running and
    claim expenses are then discounted on its curve, and bear its currency risk. It does not apply
    to `policy_charge`."""
    overhead_share: Share | None = None
    """The share of `expense_per_policy` that stays with the insurer after a mass lapse, for as long
    as the policies would have run (EIOPA's Q&A 1678)."""
    expense_per_sum_assured: ShareOrTable = 0.0
    """A year's expenses as a share of the sum assured."""
    expense_per_claim: float = Field(default=0.0, ge=0)
    """The cost of settling a death or disability claim, in money of the valuation date."""
    investment_expense: float = Field(default=0.0, ge=0, le=0.05)
    """A year's investment expenses as a share of the net premium reserve, or of the fund. Each
    month bears a twelfth, on the amount at its end."""
    disability: InceptionRates = None
    """A table of inception rates, by its name in the input `mortality`. The death benefit is then
    also paid on disability."""
    disability_end_age: int | None = Field(default=None, ge=1, le=130)
    """The age from which disability is no longer covered."""
    revisable: bool = False
    """Whether the annuity can rise through a change in the law or in the insured's health."""
    return_of_premiums: bool = False
    """Whether death before a deferred annuity starts returns the premiums paid."""
    fund: str | None = Field(default=None, min_length=1)
    """The fund in `holdings` that the units follow. By default it has the product's name."""
    allocation: tuple[Annotated[float, Field(ge=0, le=1.2)], ...] = (1.0,)
    """The share of each premium that buys units."""
    fund_charge: float = Field(default=0.0, ge=0, le=0.1)
    """The share of the fund that is taken from it in a year."""
    policy_charge: float = Field(default=0.0, ge=0)
    """The amount that is taken from each policy's fund in a year. It does not grow."""
    profit_share: Share = 0.0
    """The share of each year's return above the technical rate that is credited as a bonus."""
    rational_lapse: Share = 0.0
    """The further share of policies that surrenders at the end of a year, if that pays them."""
    rational_lapse_rule: Literal["best_estimate", "jenko"] | None = None
    """The test of whether a surrender pays. By default it does if the surrender value exceeds the
    best estimate of staying."""
    fund_volatility: float = Field(default=0.0, ge=0, le=1)
    """The volatility of the fund's yearly return. With it, the guarantee on death is valued as an
    option."""

    @property
    def benefits(self) -> Benefits:
        """Return all its covers: the kind's, its own, and those that other keys stand for."""
        return _benefits(self, gives_surrender_factor="surrender_factor" in self.model_fields_set)

    @property
    def tables(self) -> list[TableUse]:
        """Return its settings, and those of its own covers, that refer to assumption tables."""
        return [use for section in (self, *(self.covers or ())) for use in tables_in(section)]

    @property
    def is_stochastic(self) -> bool:
        """Return whether it has an option or a guarantee that is valued on scenarios."""
        return bool(self.profit_share or self.rational_lapse or self.fund_volatility)

    @property
    def line(self) -> int:
        """Return its line of business in Annex I: as it is stated, or else as it is implied."""
        return self.line_of_business or self._life_line

    @property
    def _life_line(self) -> int:
        if self.profit_share:
            return WITH_PROFIT
        return UNIT_LINKED if self.benefits.has_fund else OTHER_LIFE

    @property
    def has_surrender_value(self) -> bool:
        """Return whether surrender pays anything in some policy year."""
        return any(is_ever_given(cover.factor) for cover in self.benefits.on("surrender"))

    @property
    def needs_reserve(self) -> bool:
        """Return whether some cash flow or option depends on the net premium reserve."""
        shares = (*self.paid_up_factor, self.investment_expense, self.profit_share)
        uses_it = self.benefits.pays("reserve") or self.contract_boundary == "paid_premiums"
        return (any(shares) or uses_it) and not self.benefits.has_fund

    @property
    def has_conversions(self) -> bool:
        """Return whether some of its policies are expected to become paid up."""
        return is_ever_given(self.paid_up_rate)

    @property
    def paid_up_expense(self) -> float | FromTable:
        """Return a year's expenses per paid-up policy."""
        own = self.expense_per_paid_up_policy
        return self.expense_per_policy if own is None else own

    @property
    def has_running_expenses(self) -> bool:
        """Return whether it has any expense that inflation raises."""
        return any(getattr(self, key) for key in INFLATING_EXPENSES)

    @property
    def can_be_paid_up(self) -> bool:
        """Return whether a policy would keep some benefit if its premiums stopped."""
        has_option = any(self.paid_up_factor) or self.contract_boundary == "paid_premiums"
        return has_option or self.benefits.has_fund or not self.benefits.is_pure_risk

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: str | None) -> str | None:
        if kind is not None and kind not in presets():
            remedy = did_you_mean(kind, presets())
            raise ValueError(f"there is no kind of product {kind!r}. {remedy}")
        return kind

    @field_validator("schedule")
    @classmethod
    def _multiplies_an_amount(cls, schedule: str | None) -> str | None:
        if schedule in OWN_AMOUNT_SCHEDULES:
            raise ValueError(f'write it as a cover: {{ on = "death", schedule = "{schedule}" }}')
        return schedule

    @field_validator("lapse", mode="before")
    @classmethod
    def _rates_or_model(cls, lapse: object) -> object:
        # Left to pydantic, one bad rate gives an error for each side of the union.
        if lapse in get_args(_LapseSource) or isinstance(lapse, dict | FromTable):
            return lapse
        if isinstance(lapse, list | tuple) and all(
            isinstance(rate, int | float) and 0 <= rate <= 1 for rate in lapse
        ):
            return lapse
        raise ValueError(
            'give a list of rates from 0 to 1, such as [0.1, 0.05], or "model" or "experience", '
            'or "main_cover" for a rider, or { table = "NAME" }'
        )

    @field_validator(*_LISTS)
    @classmethod
    def _not_empty(cls, values: ByYear | str) -> ByYear | str:
        if not values:
            raise ValueError("give at least one value, or leave the key out")
        return values

    @model_validator(mode="after")
    def _suits_its_covers(self) -> Self:
        if self.kind is None and self.covers is None:
            raise ValueError(f"say what it pays: give covers, or a kind ({', '.join(presets())})")
        fields = type(self).model_fields
        used = {key for key, field in fields.items() if getattr(self, key) != field.default}
        lists = {key: getattr(self, key) for key in ("lapse", "paid_up_rate", "clawback")}
        used -= {key for key, each in lists.items() if isinstance(each, tuple) and not any(each)}
        found = list(objections(self.benefits, used, self.contract_boundary))
        found += objections_to_line(self.line, self._life_line, self.benefits, used)
        if found:
            raise ValueError("; ".join(found))
        return self


def with_whole_terms(products: Mapping[str, ProductSettings]) -> dict[str, ProductSettings]:
    """Return the products with no contract boundary before the end of a term."""
    whole = {"contract_boundary": "term"}
    return {name: product.model_copy(update=whole) for name, product in products.items()}


@lru_cache(maxsize=1024)
def _benefits(product: ProductSettings, *, gives_surrender_factor: bool) -> Benefits:
    preset = presets()[product.kind] if product.kind else Preset()
    covers = [_on_schedule(c, product.schedule) for c in (*preset.covers, *(product.covers or ()))]
    if product.return_of_premiums:
        covers.append(Cover(on="death", schedule="premiums"))
    if product.disability:
        early = {"on": "disability", "rates": product.disability}
        conditions = {**early, "end_age": product.disability_end_age}
        covers += [cover.model_copy(update=conditions) for cover in covers if cover.on == "death"]
    has_fund = any(cover.schedule == "fund" for cover in covers)
    # A fund's surrender value must be stated even if it is nothing, so there a 0 is a cover too.
    if is_ever_given(product.surrender_factor) or (has_fund and gives_surrender_factor):
        savings = "fund" if has_fund else "reserve"
        covers.append(Cover(on="surrender", schedule=savings, factor=product.surrender_factor))
    return Benefits(tuple(covers), product.term or preset.term)


def _on_schedule(cover: Cover, schedule: str | None) -> Cover:
    if schedule and cover.on == "death" and cover.schedule == "level":
        return cover.model_copy(update={"schedule": schedule})
    return cover
