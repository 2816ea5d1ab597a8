"""Great Expectations suites, one per table, and the gate that applies them."""
