"""One valuation: the steps from a quarter's inputs to its results."""
