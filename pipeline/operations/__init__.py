"""Runs closes: a range of quarters in parallel, on a cluster, or again with nothing changed."""
