"""A cover says on which event a product pays, and how much. A product is a list of covers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from prudens.products.from_table import FromTable, OrTable
from prudens.tables.policies import BOOKED_COLUMNS, POLICIES
from prudens.values import Section

Event = Literal["death", "disability", "surrender", "maturity", "in_force", "in_claim"]
EVENTS: tuple[Event, ...] = get_args(Event)

Term = Literal["required", "optional", "for_life"]
"""Whether a product's policies give a term. One that gives none runs for life."""

SAVINGS_SCHEDULES = ("reserve", "fund")
OWN_AMOUNT_SCHEDULES = (*SAVINGS_SCHEDULES, "premiums")
"""The schedules that are amounts of money themselves, and so multiply no column."""
FALLING_SCHEDULES = ("linear", "squared", "loan")
"""The schedules that run down to 0 over the term, month by month."""
BUILT_IN_SCHEDULES = ("level", *FALLING_SCHEDULES, *OWN_AMOUNT_SCHEDULES)

DISABILITY_EVENTS: tuple[Event, ...] = ("disability", "in_claim")

_EVENTS_OF_SCHEDULE = {
    **dict.fromkeys((*FALLING_SCHEDULES, "reserve"), ("death", "disability", "surrender")),
    "fund": ("death", "disability", "surrender", "maturity"),
    "premiums": ("death", "disability", "surrender", "maturity", "in_claim"),
}
CLAIM_TERMS = ("recovery", "claim_mortality", "waiting_months", "longest_months")
"""The keys that say how a claim for disability income runs."""
_EVENTS_OF_KEY: dict[str, tuple[Event, ...]] = {
    "rates": DISABILITY_EVENTS,
    "end_age": DISABILITY_EVENTS,
    "ends_policy": ("disability",),
    "deferred": ("in_force",),
    **dict.fromkeys(CLAIM_TERMS, ("in_claim",)),
}


def _amount_column(name: str) -> str:
    if not (name.isascii() and name.isidentifier() and name.islower()):
        raise ValueError("name a column of the policies in lower case, such as rider_sum")
    declared = {column.name: column for column in POLICIES.all_columns}
    if name in declared and (
        declared[name].kind != "money" or name in ("fund_value", "declared_bonus", *BOOKED_COLUMNS)
    ):
        raise ValueError(f"{name} cannot be paid out: name sum_assured, or a column of your own")
    return name


def _as_list(factor: object) -> object:
    return [factor] if isinstance(factor, int | float) else factor


AmountColumn = Annotated[str, AfterValidator(_amount_column)]
Factors = Annotated[
    tuple[Annotated[float, Field(ge=0)], ...], BeforeValidator(_as_list), Field(min_length=1)
]
InceptionRates = Annotated[
    str | FromTable | None,
    OrTable(Annotated[str | None, Field(min_length=1)], Annotated[float, Field(ge=0, le=1)]),
]
ByClaimYear = Annotated[
    tuple[Annotated[float, Field(ge=0, le=1)], ...],
    BeforeValidator(_as_list),
    Field(min_length=1, max_length=20),
]


class Cover(Section):
    """One benefit: on its event it pays amount × schedule × factor."""

    on: Event
    """The event. `in_force` and `in_claim` pay a twelfth of the amount as each month starts."""
    amount: AmountColumn | None = None
    """The column of the policies that holds the sum: sum_assured, or one of your own."""
    schedule: str = Field(default="level", min_length=1)
    """How the benefit changes over time: `level`, `linear`, `squared`, `loan`, `reserve`, `fund`,
    `premiums`, or the name of a schedule in the input `schedules`."""
    factor: Annotated[tuple[float, ...] | FromTable, OrTable(Factors)] = (1.0,)
    """A multiple of the benefit, a list of them by policy year whose last repeats, or a table."""
    minimum: AmountColumn | None = None
    """For the fund on death or disability: the column that holds the least that is paid."""
    rates: InceptionRates = None
    """For disability: its inception rates, by their name in `mortality` or as a table."""
    end_age: int | None = Field(default=None, ge=1, le=130)
    """For disability: the age from which it is no longer covered."""
    ends_policy: bool = True
    """For disability: whether a claim ends the policy. If not, it goes on with all its covers."""
    deferred: bool = False
    """For in_force: whether payments start only the policy's deferral_years after issue."""
    recovery: ByClaimYear | None = None
    """For in_claim, which needs it: annual recovery rates by year of claim. The last repeats."""
    claim_mortality: ByClaimYear | None = None
    """For in_claim: annual death rates by year of claim, in place of the product's."""
    waiting_months: int = Field(default=0, ge=0, le=60)
    """For in_claim: the first months of a claim, in which nothing is paid."""
    longest_months: int | None = Field(default=None, ge=1, le=240)
    """For in_claim: the most months that one claim is paid for."""

    @model_validator(mode="before")
    @classmethod
    def _has_no_terms_of_its_own(cls, keys: object) -> object:
        for key in ("line_of_business", "contract_boundary"):
            if isinstance(keys, dict) and key in keys:
                raise ValueError(
                    f"{key} is a product's key. Make this cover a rider with a product of its own. "
                    "If its sum is a column of the main row, name it under [inputs.policies.riders]"
                )
        return keys

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if objections := list(self._objections()):
            raise ValueError("; ".join(objections))
        return self

    def _objections(self) -> Iterator[str]:
        if self.schedule in OWN_AMOUNT_SCHEDULES and self.amount:
            yield f'remove amount: the schedule "{self.schedule}" is an amount itself'
        if self.schedule not in OWN_AMOUNT_SCHEDULES and not self.amount:
            yield 'give amount, the column of the policies that is paid, such as "sum_assured"'
        if self.on not in (events := _EVENTS_OF_SCHEDULE.get(self.schedule, EVENTS)):
            yield f'the schedule "{self.schedule}" can only be paid on {", ".join(events)}'
        if self.minimum and (self.schedule != "fund" or self.on not in ("death", "disability")):
            yield "remove minimum: only a fund's guarantee on death or disability can be valued"
        if self.on in DISABILITY_EVENTS and not self.rates:
            yield 'give rates: the inception rates by their name in mortality, or { table = "X" }'
        if self.on == "in_claim" and self.recovery is None:
            yield "give recovery, the annual rates by year of claim, or 0 if nobody recovers"
        for key, events in _EVENTS_OF_KEY.items():
            if self.on not in events and getattr(self, key) != Cover.model_fields[key].default:
                yield f"remove {key}, which is only for a cover on {' or '.join(events)}"


@dataclass(frozen=True)
class Benefits:
    """All that a product pays: its covers, and what follows from them."""

    covers: tuple[Cover, ...]
    term: Term

    def on(self, event: Event) -> tuple[Cover, ...]:
        """Return the covers that pay on an event."""
        return tuple(cover for cover in self.covers if cover.on == event)

    def pays(self, schedule: str, *events: Event) -> bool:
        """Return whether a cover has this schedule, on one of these events or else on any."""
        return any(c.schedule == schedule and c.on in (events or EVENTS) for c in self.covers)

    @property
    def has_fund(self) -> bool:
        """Return whether premiums buy units of a fund."""
        return self.pays("fund")

    @property
    def has_annuity(self) -> bool:
        """Return whether it pays month by month, from issue or after a deferral."""
        return bool(self.on("in_force"))

    @property
    def is_deferred(self) -> bool:
        """Return whether its annuity starts after the policy's deferral_years."""
        return any(cover.deferred for cover in self.covers)

    @property
    def is_pure_risk(self) -> bool:
        """Return whether it pays on a claim within its term and on nothing else."""
        pays_on_claims = all(cover.on in ("death", *DISABILITY_EVENTS) for cover in self.covers)
        return pays_on_claims and self.term != "for_life" and not self.pays("reserve")

    @property
    def builds_reserve(self) -> bool:
        """Return whether it has no fund, and pays on survival or on a death that is certain."""
        pays_the_living = bool(self.on("maturity")) or self.has_annuity
        return (pays_the_living or self.term == "for_life") and not self.has_fund

    @property
    def falls_monthly(self) -> bool:
        """Return whether some sum runs down over the term."""
        return any(cover.schedule in FALLING_SCHEDULES for cover in self.covers)

    @property
    def has_sum_on_death(self) -> bool:
        """Return whether death pays more than a refund of premiums."""
        return any(cover.schedule != "premiums" for cover in self.on("death"))

    @property
    def disability(self) -> Cover | None:
        """Return a cover on disability, if any. They all have the same rates and conditions."""
        return next((cover for cover in self.covers if cover.on in DISABILITY_EVENTS), None)

    @property
    def income(self) -> Cover | None:
        """Return a cover on in_claim, if any. They all have the same CLAIM_TERMS."""
        return next(iter(self.on("in_claim")), None)

    @property
    def has_own_disability_benefit(self) -> bool:
        """Return whether disability does anything but pay the death benefit early."""

        def sums(event: Event) -> list[tuple[object, ...]]:
            return [(c.amount, c.schedule, c.factor, c.minimum) for c in self.on(event)]

        if self.disability is None:
            return False
        goes_on = bool(self.income) or not self.disability.ends_policy
        return goes_on or sums("disability") != sums("death")

    @property
    def surrender_shares(self) -> tuple[float, ...] | FromTable:
        """Return the share of the reserve or fund that surrender pays, by policy year."""
        shares = (c.factor for c in self.on("surrender") if c.schedule in SAVINGS_SCHEDULES)
        return next(shares, (0.0,))

    def amount_columns(self, *events: Event) -> tuple[str, ...]:
        """Return the policies' columns that the covers read, on these events or else on all."""
        covers = [cover for cover in self.covers if cover.on in (events or EVENTS)]
        return tuple(dict.fromkeys(name for c in covers for name in (c.amount, c.minimum) if name))

    @property
    def input_schedules(self) -> tuple[str, ...]:
        """Return the names of the schedules that it takes from the input `schedules`."""
        names = (cover.schedule for cover in self.covers)
        return tuple(dict.fromkeys(name for name in names if name not in BUILT_IN_SCHEDULES))
