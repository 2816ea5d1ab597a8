"""Keeps input snapshots, step outputs and the journal, and builds the warehouse from them."""
