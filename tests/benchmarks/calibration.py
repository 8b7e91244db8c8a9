"""Measure how often absent links are called significant, and present ones found.

    python tests/benchmarks/calibration.py [RECORDING ...] [--runs N] [--only TEXT] [--csv FOLDER]

Rates are percentages at a nominal 5%, with their Monte Carlo standard error. The exit
status is 1 if a case misses a target by more than two errors, and gives no warning.
"""

import argparse
import sys
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).parents[1])]

import calibration_extras as extras
from calibration_cases import method_cases, real_cases, simulated_cases
from calibration_rates import measure
from tables import Table

METHODS = ["dtf", "ddtf", "pcoh", "gc_pairwise", "gc_conditional"]


def rate_rows(cases, n_runs, only, misses):
    for label, case, method in cases:
        if only.lower() not in f"{label} {case.layout}".lower():
            continue
        # Many channels give many links per run, and slow runs.
        count = max(4, n_runs // max(1, case.system.n_channels // 8))
        count *= 4 if case.n_segments * case.n_fft < 6000 else 1
        rates, extremes, failed, warned = measure(case, count, method, n_jobs=-1)
        if failed and warned < 0.9:
            misses.append(f"{label} ({case.layout})")

        def with_power(rate, power, rates=rates):
            found = rates[power].value
            return f"{rates[rate]}" + (f" ({100 * found:.0f})" if found >= 0 else "")

        yield {
            "Case": label,
            "Layout": case.layout,
            "Runs": count,
            "Bins": with_power("bins", "bin power"),
            "Links": rates["links"],
            "Any link": with_power("runs", "power"),
            "Band test": with_power("band test", "band power"),
            "Link test": with_power("link test", "link power"),
            "Mean rPDC": "{:.2f} to {:.2f}".format(*extremes) if extremes[0] > 0 else "n/a",
            "Warns": f"{warned:.0%}",
            "Misses": ", ".join(failed),
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("recordings", nargs="*", help="files from which to make real null data")
    parser.add_argument("--runs", type=int, default=60, help="runs per case")
    parser.add_argument("--only", default="", help="keep the cases whose name holds this")
    parser.add_argument("--tables", nargs="+", help="keep these tables")
    parser.add_argument("--csv", type=Path, help="also write each table to this folder")
    args = parser.parse_args()
    misses = []

    def rates(cases):
        return rate_rows(cases, args.runs, args.only, misses)

    real = (case for fname in args.recordings for case in real_cases(fname))
    tables = {
        "simulated": rates((case.name, case, "rpdc") for case in simulated_cases()),
        "real": rates((case.name, case, "rpdc") for case in real),
        "methods": rates((f"{m}: {c.name}", c, m) for m in METHODS for c in method_cases()),
        "power": extras.power_against_var(args.runs),
        "coverage": extras.coverage(args.runs),
        "bootstrap": extras.bootstrap_agreement(),
        "downsampling": extras.downsampling(args.runs),
        "reversal": extras.time_reversal(args.runs),
        "comparison": extras.comparison(args.runs),
    }
    for name in args.tables or tables:
        Table(f"calibration_{name}", args.csv).write(tables[name])
    if misses:
        sys.exit("Missed without a warning: " + "; ".join(misses))


if __name__ == "__main__":
    main()
