"""Looks through investment funds to the assets that they hold (Art. 84)."""
