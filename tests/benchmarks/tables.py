"""Print a benchmark's rows as they come, and keep them for the manual."""

import csv
from dataclasses import dataclass
from pathlib import Path


def filled_columns(rows):
    """Name the columns that hold something in at least one row."""
    return [name for name in rows[0] if any(str(row[name]) not in ("", "n/a") for row in rows)]


@dataclass(frozen=True)
class Table:
    name: str
    folder: Path | None

    def write(self, rows):
        kept = []
        for row in rows:
            if not kept:
                print(f"\n{self.name}\n" + " | ".join(row))
            print(" | ".join(map(str, row.values())), flush=True)
            kept.append(row)
        if kept and self.folder is not None:
            with (self.folder / f"{self.name}.csv").open("w", newline="", encoding="utf-8") as file:
                columns = filled_columns(kept)
                writer = csv.DictWriter(file, columns, extrasaction="ignore", lineterminator="\n")
                writer.writeheader()
                writer.writerows(kept)
        return kept
