"""The policies on the valuation date, and the checks that they must pass."""
