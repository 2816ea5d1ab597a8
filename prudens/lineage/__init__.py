"""Where each figure comes from: its parts, how they combine, and the article that says so."""
