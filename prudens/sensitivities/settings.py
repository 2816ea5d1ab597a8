"""The settings under [sensitivities]. Each is off unless asked for, so a plain close stays fast."""

from prudens.values import Section


class SensitivitySettings(Section):
    curves: bool = False
    """Revalues on other curve parameters, other extrapolations and rates 100 bp up and down."""
    risk_margin: bool = False
    """Sets the alternatives to the risk margin side by side."""
    rules_2027: bool = False
    """Bridges the solvency ratio, rule by rule, to the same quarter under the rules of 2027."""
