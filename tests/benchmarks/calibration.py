"""Measure how often absent links are called significant, and present ones found.

    python tests/benchmarks/calibration.py [RECORDING ...] [--csv FOLDER]

Rates are percentages at a nominal 5%, with their Monte Carlo standard error. The exit
status is 1 if any row misses a target by more than two errors.
"""

import argparse
import sys
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).parents[1])]

import calibration_cohorts as cohorts
import calibration_conditions as conditions
import calibration_electrodes as electrodes
import calibration_estimates as estimates
import calibration_leads as leads
import calibration_rank as rank
import calibration_time as over_time
from calibration_cases import method_cases, simulated_cases
from calibration_rates import measure
from tables import Table

METHODS = ["dtf", "ddtf", "pcoh", "gc_pairwise", "gc_conditional"]


def rate_rows(cases, n_runs, only):
    for label, case, method in cases:
        if only.lower() not in f"{label} {case.layout}".lower():
            continue
        # Many channels give many links per run, and slow runs.
        count = max(4, n_runs // max(1, case.system.n_channels // 16))
        count *= 4 if case.n_segments * case.n_fft < 6000 else 1
        rates, extremes, failed, warned = measure(case, count, method, n_jobs=-1)

        def with_power(rate, power, rates=rates):
            found = rates[power].value
            return f"{rates[rate]}" + (f" ({100 * found:.0f})" if found >= 0 else "")

        yield {
            "Case": label,
            "Layout": case.layout,
            "Runs": count,
            "Bins": with_power("bins", "bin power"),
            "Links": rates["links"],
            "Any bin": rates["runs"],
            "Graph": with_power("graphs", "power"),
            "Band test": with_power("band test", "band power"),
            "Link test": with_power("link test", "link power"),
            "Mean rPDC": "{:.2f} to {:.2f}".format(*extremes) if extremes[0] > 0 else "n/a",
            "Warns": f"{warned:.0%}",
            "Misses": ", ".join(failed),
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("recordings", nargs="*", help="files whose channels are to be mixed")
    parser.add_argument("--runs", type=int, default=60, help="runs per case")
    parser.add_argument("--only", default="", help="keep the cases whose name holds this")
    parser.add_argument("--tables", nargs="+", help="keep these tables")
    parser.add_argument("--csv", type=Path, help="also write each table to this folder")
    args = parser.parse_args()

    def rates(cases):
        return rate_rows(cases, args.runs, args.only)

    tables = {
        "simulated": rates((case.name, case, "rpdc") for case in simulated_cases()),
        "methods": rates((f"{m}: {c.name}", c, m) for m in METHODS for c in method_cases()),
        "accuracy": estimates.accuracy(args.runs),
        "power": estimates.power(args.runs),
        "coverage": estimates.coverage(args.runs),
        "bootstrap": estimates.bootstrap_agreement(),
        "rank": rank.rank(args.runs),
        "real_mixing": electrodes.real_mixing(args.recordings, args.runs),
        "dominance": leads.dominance(args.runs),
        "dominance_by_design": leads.dominance_by_design(args.runs),
        "delays": leads.delays(args.runs),
        "latency": over_time.latencies(args.runs),
        "changes": over_time.changes(args.runs),
        "groups": conditions.groups(args.runs),
        "comparison": conditions.comparison(args.runs),
        "cohorts": cohorts.studies(args.runs),
    }
    misses = []
    for name in args.tables or tables:
        rows = Table(f"calibration_{name}", args.csv).write(tables[name])
        misses += [f"{name}: {next(iter(row.values()))}" for row in rows if row.get("Misses")]
    if misses:
        sys.exit("Missed: " + "; ".join(misses))


if __name__ == "__main__":
    main()
