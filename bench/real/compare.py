"""Runs `blws complete`, with no options, beside its peers on public tables and ratings."""

import argparse
import json
import os
import subprocess
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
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


def fill(command: Path, table: data.Table, work: Path) -> tuple[np.ndarray, np.ndarray, Row]:
    """The fills, their standard deviations, and the report with the share of right categories."""
    if table.categories.empty:
        np.save(work / "given.npy", table.given)
        out, report = complete(command, work / "given.npy")
        return np.load(out / "completed.npy"), np.load(out / "uncertainty.npy"), report
    numbers = pd.DataFrame(table.given).add_prefix("number ")
    pd.concat([numbers, table.given_categories], axis=1).to_csv(work / "given.csv", index=False)
    out, report = complete(command, work / "given.csv")
    filled, deviations = pd.read_csv(out / "completed.csv"), pd.read_csv(out / "uncertainty.csv")
    hidden = (table.given_categories.isna() & table.categories.notna()).to_numpy()
    right = (filled[table.categories.columns] == table.categories).to_numpy()
    report["right"] = f"{right[hidden].mean():.0%}"
    return filled[numbers.columns].to_numpy(), deviations[numbers.columns].to_numpy(), report


def peers_on(table: data.Table) -> Row:
    given, width = table.with_indicators(), table.given.shape[1]
    row: Row = {
        name: table.error(peer(given)[:, :width]) for name, peer in peers.TABLE_PEERS.items()
    }
    if width > peers.WIDEST_FOREST:
        return row | {"forest": "", "its seconds": ""}
    start = time.perf_counter()
    row["forest"] = table.error(peers.forest(given)[:, :width])
    return row | {"its seconds": time.perf_counter() - start}


def compare_table(command: Path, table: data.Table, work: Path, with_peers: bool) -> Row:
    filled, deviations, report = fill(command, table, work)
    row = {"table": table.name, **(peers_on(table) if with_peers else {})}
    row["blws"] = table.error(filled)
    if with_peers:
        errors = [row[name] for name in [*peers.TABLE_PEERS, "forest"] if row[name] != ""]
        row["over the best"] = row["blws"] / min(errors)
    return row | {
        "model": ", ".join([report["model"], *report["model_parts"]]),
        "seconds": report["seconds"],
        "95% intervals cover": covered(
            (filled - table.truth)[table.hidden], deviations[table.hidden]
        ),
        "right categories": report.get("right", ""),
    }


def sum_up(rows: list[Row]) -> str:
    ratios = [row["over the best"] for row in rows]
    timed = [row for row in rows if row["forest"] != ""]
    ours, theirs = (sum(row[name] for row in timed) for name in ("seconds", "its seconds"))
    return (
        f"Over the best peer: {np.mean(ratios):.3f} on average and {max(ratios):.3f} at worst, "
        f"in {ours:.1f} s where the forest took {theirs:.0f} s."
    )


def compare_lists(command: Path, ratings: data.Ratings, work: Path, with_peers: bool) -> Row:
    ratings.given.to_csv(work / "given.csv", index=False)
    out, _ = complete(command, work / "given.csv", "--top", "10", "--recommend", "10")
    row: Row = {"ratings": ratings.name}
    for flag, file in [("--recommend", "recommendations.csv"), ("--top", "top.csv")]:
        lists = pd.read_csv(out / file).rename(columns={"row": "user", "column": "item"})
        row[flag] = ratings.hit_rate(lists)
    if with_peers:
        rates = {
            rank: ratings.hit_rate(found) for rank, found in peers.plain_lists(ratings).items()
        }
        row["most popular"] = rates.pop(0)
        row["plain SVD"] = max(rates.values())
        row["at rank"] = str(max(rates, key=rates.__getitem__))
    return row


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


def rows_of(part: str, given: argparse.Namespace, work: Path) -> Iterator[Row]:
    if part == "ratings":
        for ratings in data.all_ratings(given.data, work, given.seed):
            yield compare_ratings(given.command, ratings, work, not given.alone)
    elif part == "lists":
        for ratings in data.films(given.data, work):
            yield compare_lists(given.command, ratings, work, not given.alone)
    else:
        how = part == "blocks", given.seed
        tables = [data.hide(name, truth, *how) for name, truth in data.whole_tables(given.data)]
        for table in chain(tables, data.tables_in(given.tables, *how) if given.tables else []):
            yield compare_table(given.command, table, work, not given.alone)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("command", "data", "results"):
        parser.add_argument(name, type=Path)
    parser.add_argument("parts", nargs="*", help="random, blocks, ratings or lists; default: all")
    parser.add_argument("--tables", type=Path, help="a folder with more tables, as CSV files")
    parser.add_argument("--seed", type=int, default=0, help="chooses the hidden cells")
    parser.add_argument("--alone", action="store_true", help="leave out the peers")
    given = parser.parse_intermixed_args()

    results: dict[str, list[Row]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch, threadpoolctl.threadpool_limits(THREADS):
        work = Path(scratch)
        for part in given.parts or ["random", "blocks", "ratings", "lists"]:
            for row in rows_of(part, given, work):
                show(row, not results[part])
                results[part].append(row)
            if "forest" in results[part][0]:
                print("\n" + sum_up(results[part]))
    (given.results / "real.json").write_text(json.dumps(results, indent=1))


if __name__ == "__main__":
    main()
