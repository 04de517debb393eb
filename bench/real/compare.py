"""Runs `blws complete`, with no options, beside its peers on public tables and ratings."""

import argparse
import json
import os
import subprocess
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import data
import numpy as np
import pandas as pd
import peers
import threadpoolctl

THREADS = 2
Row = dict[str, Any]


def complete(command: Path, given: Path, *more: str | Path) -> tuple[Path, Row]:
    """The folder of results, and the report. --uncertainty only adds a file."""
    out = given.with_name("out")
    words = [command, "complete", given, "--out", out, "--quiet", "--uncertainty", *more]
    subprocess.run(words, check=True, env=os.environ | {"OMP_NUM_THREADS": str(THREADS)})
    return out, json.loads((out / "report.json").read_text())


def covered(misses: np.ndarray, deviations: np.ndarray) -> str:
    return f"{np.mean(np.abs(misses) <= 1.96 * deviations):.1%}"


def compare_table(command: Path, table: data.Table, work: Path, with_peers: bool) -> Row:
    np.save(work / "given.npy", table.given)
    out, report = complete(command, work / "given.npy")
    filled, deviations = np.load(out / "completed.npy"), np.load(out / "uncertainty.npy")
    fillers = peers.TABLE_PEERS if with_peers else {}
    return {
        "table": table.name,
        **{name: table.error(fill(table.given)) for name, fill in fillers.items()},
        "blws": table.error(filled),
        "model": report["model"],
        "seconds": report["seconds"],
        "95% intervals cover": covered(
            (filled - table.truth)[table.hidden], deviations[table.hidden]
        ),
    }


def compare_ratings(command: Path, ratings: data.Ratings, work: Path, with_peers: bool) -> Row:
    ratings.given.to_csv(work / "given.csv", index=False)
    ratings.hidden.to_csv(work / "pairs.csv", index=False)
    out, report = complete(command, work / "given.csv", "--predict", work / "pairs.csv")
    found = pd.read_csv(out / "predictions.csv")
    misses = found["prediction"].to_numpy() - ratings.hidden["rating"].to_numpy()
    row = {
        "ratings": ratings.name,
        "blws": ratings.error(found["prediction"].to_numpy()),
        "model": f"{report['model']}, rank {report['rank']}",
        "seconds": report["seconds"],
        "95% intervals cover": covered(misses, found["sd"].to_numpy()),
    }
    if with_peers:
        start = time.perf_counter()
        row["myfm"] = ratings.error(peers.gibbs_sampler(ratings, rank=20, sweeps=300))
        row["its seconds"] = time.perf_counter() - start
    return row


def show(row: Row, first: bool) -> None:
    if first:
        print("\n|", " | ".join(row), "|\n" + "|---" * len(row) + "|")
    cells = [f"{x:.4g}" if isinstance(x, float) else x for x in row.values()]
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("command", "data", "results"):
        parser.add_argument(name, type=Path)
    parser.add_argument("parts", nargs="*", help="random, blocks or ratings; default: all")
    parser.add_argument("--seed", type=int, default=0, help="chooses the hidden cells")
    parser.add_argument("--alone", action="store_true", help="leave out the peers")
    given = parser.parse_args()

    results: dict[str, list[Row]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch, threadpoolctl.threadpool_limits(THREADS):
        work = Path(scratch)
        for part in given.parts or ["random", "blocks", "ratings"]:
            if part == "ratings":
                rows = (
                    compare_ratings(given.command, ratings, work, not given.alone)
                    for ratings in data.all_ratings(given.data, work, given.seed)
                )
            else:
                tables = (
                    data.hide(name, truth, part == "blocks", given.seed)
                    for name, truth in data.whole_tables(given.data)
                )
                rows = (compare_table(given.command, t, work, not given.alone) for t in tables)
            for row in rows:
                show(row, not results[part])
                results[part].append(row)
    (given.results / "real.json").write_text(json.dumps(results, indent=1))


if __name__ == "__main__":
    main()
