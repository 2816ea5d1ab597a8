"""Values policies in the reporting currency, each on the curves of its own currency."""

import itertools
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from hashlib import sha256
from typing import Any, Protocol, TypeVar, cast

import numpy as np
import pandas as pd

from prudens.assumptions.lapses import LapseAssumptions
from prudens.curves.curve_set import WITHOUT_PHASE_IN
from prudens.curves.tabulated import TabulatedCurve, curve_from
from prudens.errors import PrudensError
from prudens.policies.book import Book
from prudens.policies.currencies import converted, rows_by_curve_currency
from prudens.projection.adjustments import stop_premiums
from prudens.projection.arrays.assumptions import Assumptions
from prudens.projection.cache import ProjectionCache
from prudens.projection.cession import Cession
from prudens.projection.expense_currencies import ExpenseCurrencies
from prudens.projection.options.terms import OptionTerms
from prudens.projection.project import (
    Discount,
    OptionSource,
    Projection,
    as_arrays,
    project,
    run_passes,
)
from prudens.tables.projection import BASES, SCENARIO_CURVES
from prudens.values import Bools, Floats, Ints, Records

T = TypeVar("T")

_BYTES_A_POLICY = 350
"""Roughly what a Book holds for each policy: its row, and the arrays made from it."""


class ValuedOptions(Protocol):
    """What the scenarios say of bonuses and options. `guarantees.terms` provides it."""

    def terms(self, book: Book, curve: str, discount: Discount, months: int) -> OptionTerms:
        """Return a book's terms on the curve of that name."""

    def key(self, currency: str, curve: str) -> Hashable:
        """Return all that `terms` depends on besides its arguments."""


class Treaties(Protocol):
    """What the reinsurers take. `reinsurance.treaties` provides it. It is a part of cache keys."""

    @property
    def names(self) -> tuple[str, ...]:
        """Return the names of the treaties."""

    def cessions(self, book: Book) -> Mapping[str, Cession]:
        """Return the part of each row under each treaty that takes any, by the treaty's name."""


@dataclass(frozen=True, eq=False)
class Segment:
    """Policies that share their curves, and agree in having a fund and in needing scenarios."""

    book: Book
    rows: Ints
    """Their positions among all policies."""
    curve: str
    """The one that they are reported on: basic, va or ma."""
    is_linked: bool
    is_stochastic: bool


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Policies with their curves and assumptions. All results are in the reporting currency."""

    as_written: Book
    """The policies, each with its amounts still in its own currency."""
    curves: pd.DataFrame
    exchange_rates: Mapping[str, float]
    expense_inflation: float
    lapses: LapseAssumptions
    may_use_va: Callable[[str], bool]
    """Whether the undertaking applies a currency's VA, if that has one."""
    options: ValuedOptions | None = None
    """Without them, no further bonus is declared and every option is worth its forward value."""
    treaties: Treaties | None = None
    ceding: tuple[str, ...] = ()
    """The names of the treaties that its projections are after. With none, they are gross."""
    _cache: ProjectionCache = field(default_factory=ProjectionCache, init=False, repr=False)
    _batch: Hashable = field(default=None, init=False, repr=False)
    _in_use: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)
    """The books and projections that it has used, which stay even if the cache forgets them."""
    _curves: dict[tuple[str, str], TabulatedCurve] = field(
        default_factory=dict, init=False, repr=False
    )
    _cessions: dict[Book, Mapping[str, Cession]] = field(
        default_factory=dict, init=False, repr=False
    )

    def using(self, cache: ProjectionCache, batch: Hashable) -> "Portfolio":
        """Return the same portfolio, sharing its projections with others through the cache.

        All portfolios that use a cache must have the same mortality, schedules and assumption
        tables, and the same policies if they give the same `batch`. Anything else may differ.
        """
        other = replace(self)
        vars(other).update(_cache=cache, _batch=batch)
        return other

    def with_options(self, options: ValuedOptions) -> "Portfolio":
        """Return the portfolio whose projections include future bonuses and time values."""
        return replace(self, options=options).using(self._cache, self._batch)

    def retained(self, names: Iterable[str] | None = None) -> "Portfolio":
        """Return the portfolio whose projections are after these treaties, or else after all."""
        if names is None:
            names = self.treaties.names if self.treaties else ()
        if (ceding := tuple(names)) == self.ceding:
            return self
        return replace(self, ceding=ceding).using(self._cache, self._batch)

    def only(self, rows: Bools) -> "Portfolio":
        """Return the portfolio of some of its policies."""
        if rows.all():
            return self
        book = replace(self.as_written, policies=self.as_written.policies_where(rows))
        batch = self._batch, sha256(rows.tobytes()).digest()
        return replace(self, as_written=book).using(self._cache, batch)

    def cessions(self, book: Book) -> Mapping[str, Cession]:
        """Return the cessions that the projections of a segment's book are after, by treaty."""
        if book not in self._cessions:
            every = self.treaties.cessions(book) if self.treaties and self.ceding else {}
            self._cessions[book] = {name: every[name] for name in every if name in self.ceding}
        return self._cessions[book]

    def books(self) -> Mapping[str, Book]:
        """Return the policies by the currency of their curve, with their amounts converted."""
        return {currency: self._book(currency, rows) for currency, rows in self._currencies.items()}

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        """Return the policies, divided into those that can be projected together."""
        return self._segments(linked=(False, True))

    @cached_property
    def bases(self) -> tuple[str, ...]:
        """Return the bases to value on: without_phase_in only if some curve is phased in."""
        phased_in = any(self._is_phased_in(segment) for segment in self.segments)
        return tuple(basis for basis in BASES if phased_in or basis != "without_phase_in")

    def curve_name(self, segment: Segment, basis: str, scenario: str = "base") -> str:
        """Return the name of a segment's curve on a basis and under an interest rate scenario.

        A currency with no phase-in has the same curve without it as reported.
        """
        family = dict.fromkeys(BASES, segment.curve) | {"basic": "basic"}
        name = SCENARIO_CURVES[scenario]
        if family[basis] != "basic":
            name = family[basis] if scenario == "base" else f"{family[basis]}_{name}"
        if basis == "without_phase_in" and self._is_phased_in(segment):
            name += WITHOUT_PHASE_IN
        return name

    def curve(self, segment: Segment, basis: str, scenario: str = "base") -> TabulatedCurve:
        """Return the curve that `curve_name` names."""
        key = segment.book.currency, self.curve_name(segment, basis, scenario)
        if key not in self._curves:
            self._curves[key] = curve_from(self.curves, *key)
        return self._curves[key]

    def projection(self, segment: Segment, basis: str, scenario: str = "base") -> Projection:
        """Return a segment's projection. Only that of the base scenario has the life stresses.

        Curves with the same rates share one projection.
        """
        stresses = scenario == "base"
        variant: Hashable = stresses
        if self.options and segment.is_stochastic:
            name = self.curve_name(segment, basis, scenario)
            variant = stresses, self.options.key(segment.book.currency, name)
        return self._kept(
            self._key(segment, basis, scenario, variant),
            lambda: self.projected_anew(segment, basis, scenario, stresses=stresses),
            lambda made: sum(getattr(each, "nbytes", 0) for each in vars(made).values()),
        )

    def projected_anew(
        self, segment: Segment, basis: str, scenario: str = "base", **variations: Any
    ) -> Projection:
        """Return a projection that is not kept. `variations` are keywords of `project`."""
        return project(
            segment.book,
            self.curve(segment, basis, scenario).discount,
            expense_inflation=self.expense_inflation,
            lapses=self.lapses,
            exchange_rates=self.expense_currencies(segment, basis, scenario).forward_rates(),
            options=self._options(segment, basis, scenario),
            cessions=list(self.cessions(segment.book).values()),
            **variations,
        )

    def best_estimates_if_premiums_stop(self, segment: Segment) -> Floats:
        """Return each row's best estimate if it is paid up today, whatever its boundary."""
        policies, assumptions = self.as_arrays(segment, "reported")
        stop_premiums(segment.book, policies, assumptions, np.ones(len(policies), dtype=bool))
        options = self._options(segment, "reported", "base")
        terms = options(assumptions.horizon_months) if options else None
        return run_passes(policies, assumptions, terms, only=policies["count"] != 0).today[:, 0]

    def _options(self, segment: Segment, basis: str, scenario: str) -> OptionSource | None:
        if not (self.options and segment.is_stochastic):
            return None
        name = self.curve_name(segment, basis, scenario)
        discount = self.curve(segment, basis, scenario).discount
        return partial(self.options.terms, segment.book, name, discount)

    def as_arrays(
        self, segment: Segment, basis: str, scenario: str = "base"
    ) -> tuple[Records, Assumptions]:
        """Return a segment's policies and assumptions as compiled code reads them."""
        return as_arrays(
            segment.book,
            self.curve(segment, basis, scenario).discount,
            self.expense_inflation,
            self.lapses,
            exchange_rates=self.expense_currencies(segment, basis, scenario).forward_rates(),
            cessions=list(self.cessions(segment.book).values()),
        )

    def expense_currencies(
        self, segment: Segment, basis: str, scenario: str = "base"
    ) -> ExpenseCurrencies:
        """Return the currencies in which a segment's products pay expenses, with their curves."""
        book, curves = segment.book, {}
        for currency in book.expense_currencies:
            there = segment
            if currency != book.currency:
                other = replace(book, currency=currency)
                there = replace(segment, book=other, curve=self._reported_curve(other, False))
            curves[currency] = self.curve(there, basis, scenario)
        own = self.curve(segment, basis, scenario)
        return ExpenseCurrencies(book, own, curves, self.exchange_rates)

    def best_estimates(self, segment: Segment, basis: str, scenario: str) -> dict[str, Floats]:
        """Return the best estimates by currency and product."""
        projection = self.flows_under(segment, basis, scenario)
        discount = self.curve(segment, basis, scenario).discount
        values = self.expense_currencies(segment, basis, scenario).moved(projection)
        values[segment.book.currency] += projection.present_values(discount).sum(axis=1)
        return values

    def flows_under(self, segment: Segment, basis: str, scenario: str) -> Projection:
        """Return a projection with a scenario's cash flows: the base one, if they are the same."""
        projection = self.projection(segment, basis)
        return (
            self.projection(segment, basis, scenario) if projection.depends_on_curve else projection
        )

    def linked_funds(self) -> Mapping[str, float]:
        """Return the value of the policies' units in each fund."""
        funds: dict[str, float] = {}
        for book in (segment.book for segment in self._linked_segments):
            values = np.nan_to_num(book.numbers("fund_value")) * book.numbers("count")
            for position, (name, product) in enumerate(book.products.items()):
                if (rows := book.product == position).any():
                    fund = product.fund or name
                    funds[fund] = funds.get(fund, 0.0) + float(values[rows].sum())
        return funds

    def linked_best_estimates(
        self, basis: str, scenario: str, fund_factors: Mapping[str, float]
    ) -> Mapping[str, float]:
        """Return the unit-linked best estimate by currency, with each fund times its factor.

        It is on the forward path, because a moved fund's guarantee has another time value.
        """
        totals: dict[str, float] = {}
        for segment in self._linked_segments:
            values = self._linked_best_estimate(segment, basis, scenario, fund_factors)
            for currency, value in values.items():
                totals[currency] = totals.get(currency, 0.0) + value
        return totals

    def _linked_best_estimate(
        self, segment: Segment, basis: str, scenario: str, fund_factors: Mapping[str, float]
    ) -> dict[str, float]:
        def total() -> dict[str, float]:
            plain = replace(segment, is_stochastic=False)
            projection = self.projected_anew(
                plain, basis, scenario, fund_factors=fund_factors, stresses=False
            )
            moved = self.expense_currencies(segment, basis, scenario).moved(projection)
            values = {currency: float(each.sum()) for currency, each in moved.items()}
            values[segment.book.currency] += float(projection.today[:, 0].sum())
            return values

        curve = self.curve(segment, basis, scenario)
        key = self._key(segment, basis, scenario, frozenset(fund_factors.items()))
        return self._kept(key, total, lambda _: curve.spot_rates.nbytes)

    @cached_property
    def _linked_segments(self) -> tuple[Segment, ...]:
        """Return the unit-linked segments, without building the others' books."""
        return self._segments(linked=(True,))

    def _segments(self, linked: tuple[bool, ...]) -> tuple[Segment, ...]:
        book = self.as_written
        is_matched = book.where_product(lambda product: product.matching_adjustment)
        has_fund = book.where_product(lambda product: product.benefits.has_fund)
        needs_scenarios = book.where_product(lambda product: product.is_stochastic)
        segments = []
        for currency, matched, is_linked, is_stochastic in itertools.product(
            self._currencies, (False, True), linked, (False, True)
        ):
            rows = self._currencies[currency] & (is_matched == matched) & (has_fund == is_linked)
            rows &= needs_scenarios == is_stochastic
            if rows.any():
                part, positions = self._book(currency, rows), np.flatnonzero(rows)
                curve = self._reported_curve(part, matched)
                segments.append(Segment(part, positions, curve, is_linked, is_stochastic))
        return tuple(segments)

    @cached_property
    def _currencies(self) -> Mapping[str, Bools]:
        return rows_by_curve_currency(self.as_written.policies, self.as_written.currency)

    @cached_property
    def _curve_names(self) -> set[tuple[str, str]]:
        return set(
            zip(self.curves["currency"].tolist(), self.curves["curve"].tolist(), strict=True)
        )

    def _book(self, currency: str, rows: Bools) -> Book:
        def converted_book() -> Book:
            book = self.as_written
            policies = converted(book.policies_where(rows), book.currency, self.exchange_rates)
            return book.in_reporting_currency(policies, currency)

        key = self._book_key, currency, sha256(rows.tobytes()).digest()
        return self._kept(key, converted_book, lambda book: _BYTES_A_POLICY * len(book.policies))

    def _kept(self, key: Hashable, compute: Callable[[], T], size: Callable[[T], int]) -> T:
        if key not in self._in_use:
            self._in_use[key] = self._cache.get(key, compute, size)
        value: T = self._in_use[key]
        return value

    @cached_property
    def _book_key(self) -> Hashable:
        """Return all that its books depend on, other than the tables that a cache is tied to."""
        book = self.as_written
        parts = book.products, book.valuation_date, book.currency, self.exchange_rates
        return self._batch, sha256(repr(parts).encode()).digest()

    @cached_property
    def _assumptions_key(self) -> Hashable:
        lapses, digest = self.lapses, sha256()
        if lapses.experience:
            digest.update(lapses.experience.classes.to_numpy().tobytes())
            digest.update(repr(lapses.experience.rates.tolist()).encode())
        return self.expense_inflation, replace(lapses, experience=None), digest.digest()

    def _key(self, segment: Segment, basis: str, scenario: str, variant: Hashable) -> Hashable:
        """Return all that a projection depends on. A segment is known by its first row."""
        curves = (
            self.curve(segment, basis, scenario),
            *self.expense_currencies(segment, basis, scenario).curves.values(),
        )
        rates = b"".join(curve.spot_rates.tobytes() for curve in curves)
        key = self._book_key, self._assumptions_key, int(segment.rows[0]), rates, variant
        ceded = tuple(self.cessions(segment.book))
        return cast(Hashable, (key, self.treaties, ceded)) if ceded else key

    def _has_curve(self, currency: str, name: str) -> bool:
        return (currency, name) in self._curve_names

    def _is_phased_in(self, segment: Segment) -> bool:
        return self._has_curve(segment.book.currency, segment.curve + WITHOUT_PHASE_IN)

    def _reported_curve(self, book: Book, matched: bool) -> str:
        if not matched:
            with_va = self.may_use_va(book.currency) and self._has_curve(book.currency, "va")
            return "va" if with_va else "basic"
        if not self._has_curve(book.currency, "ma"):
            raise PrudensError(
                f"[products.{book.policies['product'].iloc[0]}] has matching_adjustment, but "
                f"{book.currency} has none. Give ma_bp under [curves.{book.currency}], or supply "
                "the input matching_portfolio."
            )
        return "ma"
