"""Backfills, clusters and what unattended runs need."""
