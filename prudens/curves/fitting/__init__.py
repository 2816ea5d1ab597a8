"""From market prices to rates at the liquid maturities."""
