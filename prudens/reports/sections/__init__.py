"""The report's sections, one to a module. Nothing needs registering.

    @section(order=200)
    def lapses(results: Results) -> Section | None:
        if not (forecast := results.row("lapse_forecast")):
            return None
        return Section("Lapses", [Text("We expect ", forecast.figure("expected", RATE), ".")])

The building blocks are in `blocks`, the formats in `numbers` and the queries in `results`. Write
each number as a `Figure`, not as a string: the tests then check it against the warehouse.

Orders: 100s the market and curves, 200s lapses, 300s provisions, 400s capital, 500s sensitivities
and other rules, 600s movements and history, 900s the audit trail.
"""
