"""The analysis of change: from one valuation to another, one kind of change at a time."""
