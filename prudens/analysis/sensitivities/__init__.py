"""The quarter is valued again on other curves, and under the rules of 2027."""
