"""Models lapse rates, from macroeconomic series and from the policies' own experience."""
