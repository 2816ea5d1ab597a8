"""The other curves and rules on which a quarter is valued again."""
