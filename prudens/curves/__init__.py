"""The risk-free curve: adjustments, fitting, extrapolation and shocks."""
