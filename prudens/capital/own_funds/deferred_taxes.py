"""Deferred taxes on the balance sheet (Art. 15), and the loss that they absorb (Art. 207)."""

from dataclasses import dataclass

from prudens.capital.own_funds.balance import Accounts


@dataclass(frozen=True)
class DeferredTaxes:
    rate: float
    net_liability: float
    """Negative for a net asset."""
    unused_credit: float
    """The further asset that the undertaking has shown future profits to justify."""

    def after(self, loss: float) -> "DeferredTaxes":
        """A loss releases the liability first, and then raises an asset as far as is justified."""
        relief = min(self.rate * loss, max(self.net_liability, 0.0) + self.unused_credit)
        new_asset = max(0.0, relief - max(self.net_liability, 0.0))
        return DeferredTaxes(self.rate, self.net_liability - relief, self.unused_credit - new_asset)

    def adjustment(self, loss: float) -> float:
        """The adjustment to the SCR for an instant loss. It is never positive."""
        return min(0.0, self.after(loss).net_liability - self.net_liability)


def deferred_taxes(excess_before_tax: float, accounts: Accounts, rate: float) -> DeferredTaxes:
    """From the tax value of the net assets if that is given, and otherwise as stated."""
    credit = accounts.get("justified_tax_credit", 0.0)
    if "tax_value_of_net_assets" in accounts:
        shortfall = accounts["tax_value_of_net_assets"] - excess_before_tax
        return DeferredTaxes(rate, 0.0, credit).after(shortfall)
    net = accounts.get("deferred_tax_liabilities", 0.0) - accounts.get("deferred_tax_assets", 0.0)
    return DeferredTaxes(rate, net, credit)
