"""The standard formula, the risk margin and own funds."""
