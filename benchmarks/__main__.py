"""Times Prudens beside its peers, and prints a Markdown table."""

import argparse
import pkgutil

from benchmarks import table
from benchmarks.harness import Disagreement

# The function of each benchmark, which yields its measurements.
USUAL = {
    "projection": "benchmarks.projection:compare",
    "million": "benchmarks.close:million",
    "demo": "benchmarks.close:demo",
    "smith_wilson": "benchmarks.smith_wilson:compare",
    "yields": "benchmarks.yields:compare",
    "reading": "benchmarks.reading:compare",
}
ON_REQUEST = {
    "fast_peer": "benchmarks.fast_peer:compare",
    "what_if": "benchmarks.what_if:compare",
    "ten_million": "benchmarks.close:ten_million",
    "cluster": "benchmarks.cluster:compare",
    "with_profit": "benchmarks.close:with_profit",
    "asset_crediting": "benchmarks.close:asset_crediting",
    "look_through": "benchmarks.look_through:compare",
    "zagreb": "benchmarks.zagreb:compare",
    "small_run": "benchmarks.small_run:compare",
    "filing": "benchmarks.filing:compare",
    "orsa": "benchmarks.analysis.orsa:compare",
    "analyses": "benchmarks.analysis.large_book:million",
    "analyses_ten_million": "benchmarks.analysis.large_book:ten_million",
    "backfill": "benchmarks.backfill:compare",
    "lapse_experience": "benchmarks.lapse_experience:compare",
}


def main() -> None:
    """Run the benchmarks named on the command line, and print each row as it is measured."""
    known = USUAL | ON_REQUEST
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help=f"by default {', '.join(USUAL)}; on request {', '.join(ON_REQUEST)}, or all",
    )
    names = parser.parse_args().names or list(USUAL)
    if unknown := set(names) - {*known, "all"}:
        parser.error(f"no benchmark {', '.join(sorted(unknown))}: choose from {', '.join(known)}")
    print(table.HEADER, flush=True)
    try:
        for name in known if "all" in names else names:
            for row in pkgutil.resolve_name(known[name])():
                print(table.line(row), flush=True)
    except Disagreement as error:
        raise SystemExit(f"Prudens and its peer disagree on {error}") from None
    print(f"\n{table.hardware()}")


if __name__ == "__main__":
    main()
