"""Declares [funds.CODE], which gives the target allocation of a fund that has no file."""

from typing import Literal, Self

from pydantic import Field, model_validator

from prudens.rules.assets import kinds_bearing
from prudens.tables.holdings import BOND_KINDS
from prudens.values import Country, Currency, Section

_KINDS = kinds_bearing("spread", "equity", "property", "type1")
_ROUNDING = 1e-6


class AllocationPart(Section):
    """One group of a fund's assets."""

    kind: str
    """A kind of bond, equity or property, or cash, as in `holdings`."""
    share: float = Field(gt=0, le=1)
    """Its share of the fund's value."""
    currency: Currency | None = None
    """The currency of these assets. By default it is that of the fund's units."""
    duration: float | None = Field(None, gt=0, le=50)
    """The bonds' modified duration in years."""
    credit_quality_step: int | None = Field(None, ge=0, le=6)
    """The bonds' credit quality step. By default they are unrated."""
    country: Country | None = None
    """The issuers' country. Government bonds need it."""
    issuer_type: Literal["bank", "insurer", "regional_government", "other"] | None = None
    """The kind of issuer, as in `holdings`."""
    issuer: str | None = Field(None, min_length=1)
    """The issuer, for concentration risk. All parts of allocations that name none count as one."""

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.kind not in _KINDS:
            raise ValueError(f"kind is {self.kind!r}. Use one of: {', '.join(_KINDS)}")
        if self.kind in BOND_KINDS and self.duration is None:
            raise ValueError(f"a {self.kind} needs its duration")
        if self.kind not in BOND_KINDS and self.duration is not None:
            raise ValueError(f"duration does not apply to {self.kind}")
        if self.kind == "government_bond" and self.country is None:
            raise ValueError("a government_bond needs its country, which sets its charges")
        return self


class FundSettings(Section):
    """[funds.CODE] describes the investment fund that has this holding_id."""

    allocation: tuple[AllocationPart, ...] = Field(min_length=1)
    """The target allocation that it is managed to. It is used only if the fund has no file."""

    @model_validator(mode="after")
    def _check_shares(self) -> Self:
        if abs((total := sum(part.share for part in self.allocation)) - 1) > _ROUNDING:
            raise ValueError(f"the shares of its allocation add up to {total:g}, and not to 1")
        return self
