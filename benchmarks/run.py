"""Times warmrain beside its baselines, checks every answer, and judges each target.

The exit status is 1 if an answer was wrong. A missed target is reported and does not fail the run.
"""

import argparse
import json
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import bin_rows
import build
import bulk_rows
import column_rows
import host_rows
import les_rows
import python_rows
import report
from measure import FULL, QUICK, Effort, Result, UnavailableError, WrongAnswerError

ROWS: dict[str, Callable[[Effort], Iterator[Result]]] = {
    "stochastic": bulk_rows.stochastic,
    "streaming": bulk_rows.streaming,
    "sb2001": bulk_rows.seifert_beheng,
    "calibrated": bulk_rows.calibrated,
    "speeds": bulk_rows.rates_and_speeds,
    "step30": bulk_rows.short_step,
    "step1800": bulk_rows.long_step,
    "les": les_rows.wet_cells,
    "field": les_rows.whole_field,
    "fall": les_rows.fall,
    "les_columns": column_rows.les,
    "traces": column_rows.traces,
    "gcm_columns": column_rows.gcm,
    "variance": column_rows.variance,
    "worst_columns": column_rows.worst_columns,
    "many_columns": column_rows.many_columns,
    "clear": bulk_rows.clear_sky,
    "single": host_rows.single_precision,
    "bin1": bin_rows.one_box,
    "bin64": bin_rows.many_boxes,
    "t50": bin_rows.converged_time,
    "pysdm": bin_rows.super_droplets,
    "threads": python_rows.threads,
    "openmp": host_rows.openmp,
    "python": python_rows.overhead,
    "reproduce": python_rows.reproduce,
    "scaling": python_rows.scaling,
}


def measure_row(name: str, effort: Effort) -> Iterator[report.Record]:
    print(f"measuring {name}", file=sys.stderr, flush=True)
    try:
        for result in ROWS[name](effort):
            yield report.record(name, result)
    except UnavailableError as error:
        yield {"name": name, "verdict": "skipped", "note": str(error)}
    except (WrongAnswerError, RuntimeError) as error:
        yield {"name": name, "verdict": "failed", "note": str(error)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=ROWS, metavar="NAME", help=f"from: {', '.join(ROWS)}")
    add("--quick", action="store_true", help="few rounds and small fields, to see that all works")
    add("--markdown", action="store_true", help="print the figures as Markdown, without targets")
    add("--json", type=Path, default=build.BUILD / "results.json", help="where to write the JSON")
    add("--show", type=Path, metavar="JSON", help="print an earlier run instead of measuring")
    add("--les", type=Path, metavar="NPZ", help="wet cells with nc, nr, qc, qr, density and nu")
    add("--columns", type=Path, metavar="NPZ", help="LES columns; see column_fields.les_columns")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", "water piles up")  # as it does on the paper's grid

    if options.show:
        outcome = json.loads(options.show.read_text())
    else:
        outcome = {"machine": report.machine(), "quick": options.quick, "results": []}
        options.json.parent.mkdir(parents=True, exist_ok=True)
        effort = QUICK if options.quick else FULL
        effort = replace(effort, les_file=options.les, columns_file=options.columns)
        for name in options.only or ROWS:
            outcome["results"] += measure_row(name, effort)
            options.json.write_text(json.dumps(outcome, indent=2) + "\n")
        print(f"wrote {options.json}", file=sys.stderr)
    print(report.render(outcome, options.markdown))
    return int(any(row["verdict"] == "failed" for row in outcome["results"]))


if __name__ == "__main__":
    sys.exit(main())
