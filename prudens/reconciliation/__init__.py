"""What an actuary holds the inputs against before signing. No figure of a close depends on it."""
