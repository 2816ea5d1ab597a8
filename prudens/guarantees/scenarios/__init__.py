"""Risk-neutral paths of interest rates, on which options and guarantees are valued."""
