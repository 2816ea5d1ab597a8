"""The analysis of change: from one version to another, a revaluation at a time."""
