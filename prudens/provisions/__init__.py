"""The tables of best estimates, losses and cash flows that a projection yields."""
