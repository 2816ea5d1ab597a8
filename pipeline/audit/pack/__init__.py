"""Writes, opens and checks audit packs."""
