"""Deferred taxes stand on the balance sheet (Art. 15) and absorb a part of a loss (Art. 207)."""

from dataclasses import dataclass

from prudens.capital.own_funds.balance import Accounts


@dataclass(frozen=True)
class DeferredTaxes:
    """These are the net deferred taxes, with what decides how far a loss can lower them."""

    rate: float
    net_liability: float
    """The liability less the asset, so it is negative for a net asset."""
    unused_credit: float
    """The further tax asset that future profits would justify, as the undertaking has shown."""

    def after(self, loss: float) -> "DeferredTaxes":
        """Return the deferred taxes after a loss, which is negative for a gain.

            relief = min(rate * loss, max(net liability, 0) + unused credit)

        The relief releases the liability first, and then raises an asset (Art. 207(2)).
        """
        relief = min(self.rate * loss, max(self.net_liability, 0.0) + self.unused_credit)
        new_asset = max(0.0, relief - max(self.net_liability, 0.0))
        return DeferredTaxes(self.rate, self.net_liability - relief, self.unused_credit - new_asset)

    def adjustment(self, loss: float) -> float:
        """Return the adjustment to the SCR for an instant loss (Art. 207).

        It is the change in the net liability, and never positive.
        """
        return min(0.0, self.after(loss).net_liability - self.net_liability)


def deferred_taxes(excess_before_tax: float, accounts: Accounts, rate: float) -> DeferredTaxes:
    """Return the deferred taxes on the balance sheet (Art. 15).

    If the accounts give the tax value of the net assets, they are the tax on the excess of assets
    over that value, and an asset only as far as it is justified. Otherwise they are as stated.
    """
    credit = accounts.get("justified_tax_credit", 0.0)
    if "tax_value_of_net_assets" in accounts:
        shortfall = accounts["tax_value_of_net_assets"] - excess_before_tax
        return DeferredTaxes(rate, 0.0, credit).after(shortfall)
    net = accounts.get("deferred_tax_liabilities", 0.0) - accounts.get("deferred_tax_assets", 0.0)
    return DeferredTaxes(rate, net, credit)
