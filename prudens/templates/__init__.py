"""The supervisor's reporting templates: their layouts, their figures and their sums."""
