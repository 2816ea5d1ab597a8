"""Bond mathematics: from terms and prices to yields and liquidity."""
