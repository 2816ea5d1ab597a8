"""A reinsurance treaty: [reinsurance.NAME] in prudens.toml."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from prudens.errors import did_you_mean
from prudens.products.settings import ProductSettings
from prudens.rules import default as rules
from prudens.values import Currency, Section, checked_lei

Fault = tuple[tuple[str, ...], str, str]
"""The keys of a setting, what is wrong with it, and the remedy."""


def _typed_code(code: str) -> str:
    """Return a reinsurer's code as the return writes it, with LEI/ or SC/ before it."""
    if code.startswith("SC/"):
        return code
    return f"LEI/{checked_lei(code.strip().upper().removeprefix('LEI/'))}"


class TreatySettings(Section):
    """A proportional treaty on all policies of some products, for as long as they run."""

    kind: Literal["quota_share", "surplus"]
    """A quota share cedes the same share of each policy, and a surplus what exceeds a retention."""
    products: tuple[str, ...] = Field(min_length=1)
    """The names under [products] whose policies it covers."""
    share: float | None = Field(default=None, ge=0, le=1)
    """For a quota share: the share that is ceded."""
    retention: float | None = Field(default=None, ge=0)
    """For a surplus: the sum assured that the insurer keeps of each policy."""
    retention_currency: Currency | None = None
    """The currency of the retention, if that is not the reporting one."""
    order: int | None = Field(default=None, ge=1)
    """Its place among several treaties of one product. Each applies to what the earlier leave."""
    premium: Literal["original", "risk"]
    """On `original` terms, the reinsurer takes its share of the premiums and of all benefits. On
    `risk` premiums, it covers only its share of the sum at risk."""
    rates: str | None = Field(default=None, min_length=1)
    """For risk premiums on death: a table in the input `mortality`. By default the product's."""
    rate_factor: float = Field(default=1.0, gt=0, le=10)
    """Risk premiums as a multiple of the unadjusted table's rates."""
    commission: float = Field(default=0.0, ge=0, le=1)
    """What the reinsurer pays back, as a share of the ceded premium."""
    reinsurer: str = Field(pattern=r"\S")
    """The reinsurer's group. Its treaties, and any cash held with it, are one exposure."""
    reinsurer_code: Annotated[str, AfterValidator(_typed_code)] | None = None
    """For S.31.01: its LEI, or if it has none SC/ and the code that you have given it."""
    credit_quality_step: int | None = Field(default=None, ge=0, le=6)
    """The reinsurer's credit quality step, from 0 (AAA) to 6 (CCC or lower)."""
    solvency_ratio: float | None = Field(default=None, ge=0, le=20)
    """In place of a step: the own funds over the SCR of an unrated reinsurer in the EEA."""

    @property
    def single_name(self) -> str:
        """Return the reinsurer's name in lower case and with even spacing."""
        return " ".join(self.reinsurer.casefold().split())

    @property
    def default_probability(self) -> float:
        """Return the chance that the reinsurer defaults within a year (Art. 199)."""
        if self.credit_quality_step is not None:
            return rules.DEFAULT_PROBABILITIES.value[self.credit_quality_step]
        if self.solvency_ratio is None:
            return rules.UNRATED_PROBABILITY.value
        by_ratio = rules.PROBABILITY_BY_SOLVENCY_RATIO.value
        return float(np.interp(self.solvency_ratio, list(by_ratio), list(by_ratio.values())))

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if objections := list(self._objections()):
            raise ValueError("; ".join(objections))
        return self

    def _objections(self) -> Iterator[str]:
        if self.kind == "quota_share":
            if self.share is None:
                yield "give share, the part of each policy that is ceded, such as 0.5"
            yield from self._unused(("retention", "retention_currency"), 'kind = "surplus"')
        else:
            if self.retention is None:
                yield "give retention, the sum assured that you keep of each policy"
            yield from self._unused(("share",), 'kind = "quota_share"')
        if self.premium == "original":
            yield from self._unused(("rates", "rate_factor"), 'premium = "risk"')
        if self.credit_quality_step is not None:
            yield from self._unused(("solvency_ratio",), "a reinsurer with no credit_quality_step")
        if len(set(self.products)) < len(self.products):
            yield "products names one product twice: remove the repeat"

    def _unused(self, keys: tuple[str, ...], use: str) -> Iterator[str]:
        for key in keys:
            if getattr(self, key) != TreatySettings.model_fields[key].default:
                yield f"remove {key}, which is only for {use}"


def treaties_by_reinsurer(treaties: Mapping[str, TreatySettings]) -> dict[str, list[str]]:
    """Return the names of each reinsurer's treaties, under its `single_name`."""
    names: dict[str, list[str]] = {}
    for name, treaty in treaties.items():
        names.setdefault(treaty.single_name, []).append(name)
    return names


def treaty_faults(
    treaties: Mapping[str, TreatySettings], products: Mapping[str, ProductSettings]
) -> Iterator[Fault]:
    """Yield each setting of a treaty that contradicts a product or another treaty."""
    for name, treaty in treaties.items():
        for key, cause, remedy in _against_products(treaty, products):
            yield ("reinsurance", name, key), cause, remedy
    for (earlier, other), (name, treaty) in combinations(treaties.items(), 2):
        shared = ", ".join(each for each in treaty.products if each in other.products)
        if shared and (None in (treaty.order, other.order) or treaty.order == other.order):
            yield (
                ("reinsurance", earlier if other.order is None else name, "order"),
                f"does not say whether {earlier} or {name} comes first, and both cover {shared}",
                "Give one of them order = 1 and the other order = 2. The second takes its share "
                "of what the first leaves.",
            )
        for key in "credit_quality_step", "solvency_ratio", "reinsurer_code":
            if treaty.single_name == other.single_name and (
                getattr(treaty, key) != getattr(other, key)
            ):
                yield (
                    ("reinsurance", name, key),
                    f"differs from that of {earlier}, which has the same reinsurer",
                    "Give both the same.",
                )


def _against_products(
    treaty: TreatySettings, products: Mapping[str, ProductSettings]
) -> Iterator[tuple[str, str, str]]:
    for name in treaty.products:
        if name not in products:
            yield "products", f"names {name!r}, which is no product", did_you_mean(name, products)
            continue
        benefits = products[name].benefits
        has_lump_sum = benefits.has_sum_on_death or benefits.on("disability")
        if treaty.premium == "risk" and not has_lump_sum:
            yield (
                "premium",
                f'is "risk", but {name} pays no lump sum on death or disability',
                f'Write premium = "original", or take {name} out of products.',
            )
        elif treaty.premium == "risk" and benefits.income:
            yield (
                "premium",
                f'is "risk", which cedes only lump sums, and {name} also pays a disability income',
                'Write premium = "original", or make the income a product of its own.',
            )
        if treaty.kind == "surplus" and "sum_assured" not in benefits.amount_columns():
            yield (
                "retention",
                f"is held against sum_assured, which no cover of {name} pays",
                f"Give its amount in sum_assured, or cede {name} by a quota share.",
            )
    known = [products[name] for name in treaty.products if name in products]
    if treaty.rates and known and not any(each.benefits.on("death") for each in known):
        yield (
            "rates",
            "is a table for risk premiums on death, on which none of its products pays",
            "Remove it. Risk premiums on disability follow the cover's own table.",
        )
