"""All policies, in the reporting currency, each on the curves of its own currency."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from prudens.assumptions.lapses import LapseAssumptions
from prudens.curves.curve_set import WITHOUT_PHASE_IN
from prudens.curves.tabulated import TabulatedCurve, curve_from
from prudens.errors import PrudensError
from prudens.policies.book import Book
from prudens.policies.currencies import converted, rows_by_curve_currency
from prudens.projection.project import Projection, project
from prudens.tables.projection import BASES, SCENARIO_CURVES
from prudens.values import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Segment:
    """Policies that share their curves, and are all unit-linked or all not."""

    book: Book
    rows: Ints
    """Their positions among all policies."""
    curve: str
    """The one that they are reported on: basic, va or ma."""
    is_linked: bool


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Every amount that it returns is in the reporting currency."""

    as_written: Book
    """With the reporting currency, and each policy's amounts still in its own."""
    curves: pd.DataFrame
    exchange_rates: Mapping[str, float]
    expense_inflation: float
    lapses: LapseAssumptions
    may_use_va: Callable[[str], bool]
    """Whether the undertaking applies a currency's VA, if that has one."""
    _projections: dict[tuple[Book, bytes, bool], Projection] = field(
        default_factory=dict, init=False, repr=False
    )
    _linked_values: dict[tuple[Book, bytes, frozenset[tuple[str, float]]], float] = field(
        default_factory=dict, init=False, repr=False
    )
    _books: dict[tuple[str, bytes], Book] = field(default_factory=dict, init=False, repr=False)
    _curves: dict[tuple[str, str], TabulatedCurve] = field(
        default_factory=dict, init=False, repr=False
    )

    def on_curves(self, curves: pd.DataFrame, may_use_va: Callable[[str], bool]) -> "Portfolio":
        """The same policies. What has been projected on a curve that stays is not done again."""
        other = replace(self, curves=curves, may_use_va=may_use_va)
        other._books.update(self._books)
        other._projections.update(self._projections)
        other._linked_values.update(self._linked_values)
        return other

    def books(self) -> Mapping[str, Book]:
        """By the currency of their curve. Their amounts are converted already."""
        return {currency: self._book(currency, rows) for currency, rows in self._currencies.items()}

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        return self._segments(linked=(False, True))

    @cached_property
    def bases(self) -> tuple[str, ...]:
        phased_in = any(self._is_phased_in(segment) for segment in self.segments)
        return tuple(basis for basis in BASES if phased_in or basis != "without_phase_in")

    def curve_name(self, segment: Segment, basis: str, scenario: str = "base") -> str:
        """A currency with no phase-in of its own is the same without it as reported."""
        family = dict.fromkeys(BASES, segment.curve) | {"basic": "basic"}
        name = SCENARIO_CURVES[scenario]
        if family[basis] != "basic":
            name = family[basis] if scenario == "base" else f"{family[basis]}_{name}"
        if basis == "without_phase_in" and self._is_phased_in(segment):
            name += WITHOUT_PHASE_IN
        return name

    def curve(self, segment: Segment, basis: str, scenario: str = "base") -> TabulatedCurve:
        key = segment.book.currency, self.curve_name(segment, basis, scenario)
        if key not in self._curves:
            self._curves[key] = curve_from(self.curves, *key)
        return self._curves[key]

    def projection(self, segment: Segment, basis: str, scenario: str = "base") -> Projection:
        """Curves with the same rates share one projection. Only the base has the life stresses."""
        curve, stresses = self.curve(segment, basis, scenario), scenario == "base"
        key = segment.book, curve.spot_rates.tobytes(), stresses
        if key not in self._projections:
            self._projections[key] = self._project(segment, curve, stresses=stresses)
        return self._projections[key]

    def best_estimates(self, segment: Segment, basis: str, scenario: str) -> Floats:
        """By product. Projects anew only where the cash flows depend on the curve."""
        projection = self.projection(segment, basis)
        if projection.depends_on_curve:
            projection = self.projection(segment, basis, scenario)
        discount = self.curve(segment, basis, scenario).discount
        return np.asarray(projection.present_values(discount).sum(axis=1))

    def linked_funds(self) -> Mapping[str, float]:
        """The value of the policies' units in each fund."""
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
        """Of the unit-linked policies by currency, with each fund's value times its factor."""
        totals: dict[str, float] = {}
        for segment in self._linked_segments:
            curve = self.curve(segment, basis, scenario)
            key = segment.book, curve.spot_rates.tobytes(), frozenset(fund_factors.items())
            if key not in self._linked_values:
                projection = self._project(segment, curve, fund_factors, stresses=False)
                self._linked_values[key] = float(projection.today[:, 0].sum())
            value = self._linked_values[key]
            totals[segment.book.currency] = totals.get(segment.book.currency, 0.0) + value
        return totals

    def _project(
        self,
        segment: Segment,
        curve: TabulatedCurve,
        fund_factors: Mapping[str, float] | None = None,
        *,
        stresses: bool,
    ) -> Projection:
        return project(
            segment.book,
            curve.discount,
            expense_inflation=self.expense_inflation,
            lapses=self.lapses,
            fund_factors=fund_factors,
            stresses=stresses,
        )

    @cached_property
    def _linked_segments(self) -> tuple[Segment, ...]:
        """Market risk needs no others, and so spares building their books."""
        return self._segments(linked=(True,))

    def _segments(self, linked: tuple[bool, ...]) -> tuple[Segment, ...]:
        book = self.as_written
        is_matched = book.where_product(lambda product: product.matching_adjustment)
        has_fund = book.where_product(lambda product: product.benefits.has_fund)
        segments = []
        for currency, matched, is_linked in itertools.product(
            self._currencies, (False, True), linked
        ):
            rows = self._currencies[currency] & (is_matched == matched) & (has_fund == is_linked)
            if rows.any():
                part = self._book(currency, rows)
                curve = self._reported_curve(part, matched)
                segments.append(Segment(part, np.flatnonzero(rows), curve, is_linked))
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
        book, key = self.as_written, (currency, rows.tobytes())
        if key not in self._books:
            policies = converted(book.policies[rows], book.currency, self.exchange_rates)
            self._books[key] = replace(book, policies=policies, currency=currency)
        return self._books[key]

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
