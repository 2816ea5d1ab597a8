"""Turns bond terms and prices into yields and liquidity, and looks up exchange rates."""
