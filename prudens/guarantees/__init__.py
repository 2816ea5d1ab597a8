"""Bonuses, rational lapses and fund guarantees, valued on scenarios for groups of policies."""
