"""Time the package beside its peers, on the same data and tapers, and measure its memory.

    python tests/benchmarks/speed.py [--tables NAME ...] [--csv FOLDER]

Run it in a git clone, on an idle Linux machine. The peer needs about 20 GB for 64 channels.
"""

import argparse
import sys
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).parents[1])]

import speed_baseline
import speed_peers
from tables import Table


def main():
    tables = {
        "peer": speed_peers.against_spectral_connectivity,
        "wilson": speed_peers.against_wilson,
        "var": speed_peers.against_var,
        "baseline": lambda: speed_baseline.against_the_release(args.turns),
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tables", nargs="+", choices=tables, help="keep these tables")
    parser.add_argument("--csv", type=Path, help="also write each table to this folder")
    parser.add_argument("--turns", type=int, default=3, help="turns beside the release")
    args = parser.parse_args()
    for name in args.tables or tables:
        Table(f"speed_{name}", args.csv).write(tables[name]())


if __name__ == "__main__":
    main()
