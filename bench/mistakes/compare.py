"""compare.py COMMAND DATA RESULTS DIR [PART...]: `blws clean`, with no options, beside its peers.

DIR holds tables/*.csv; rows/*.npz, with X and y, which marks the odd rows; and series/*.npz, with
also `normal` to learn from and perhaps `guilty`, the cells at fault. A series' family is its name
up to the last underscore.
"""

import json
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import peers
from sklearn.metrics import average_precision_score, f1_score, roc_auc_score
from spoiled import with_mistakes

Array = np.ndarray
Row = dict[str, Any]


@dataclass
class Cleaned:
    report: Row
    scores: Array
    rows: pd.DataFrame


@dataclass
class Bench:
    command: Path
    data: Path
    folder: Path
    work: Path

    def clean(self, X: Array, new: bool = False) -> Cleaned:
        """New rows are judged against the last that were not."""
        np.save(self.work / "given.npy", X)
        out = self.work / ("new" if new else "fit")
        words: list[str | Path] = [self.command, "clean", self.work / "given.npy", "--out", out]
        if new:
            words += ["--model", self.work / "fit"]
        subprocess.run([*words, "--quiet"], check=True)
        report = json.loads((out / "report.json").read_text())
        return Cleaned(report, np.abs(np.load(out / "scores.npy")), pd.read_csv(out / "rows.csv"))

    def tables(self) -> dict[str, Array]:
        """The first 1500 whole rows of the columns that have at least eight different numbers."""
        frames = {path.stem: pd.read_csv(path) for path in self.folder.glob("tables/*.csv")}
        for name in ("cardio", "musk", "pendigits", "pima", "satellite", "wbc"):
            if (path := self.folder / "rows" / f"{name}.npz").exists():
                frames[name] = pd.DataFrame(np.load(path)["X"])
        whole = {name: f.select_dtypes("number").dropna()[:1500] for name, f in frames.items()}
        kept = {name: f.loc[:, f.nunique() >= 8].to_numpy(float) for name, f in whole.items()}
        return {name: X for name, X in sorted(kept.items()) if X.shape[1] > 2}

    def planted(self, tables: dict[str, Array]) -> Iterator[Row]:
        for name, table in tables.items():
            for spoiled in with_mistakes(table):
                wrong, ours = (spoiled != table).ravel(), self.clean(spoiled).scores
                found = {"blws": (ours, ours > 3.5), "z-score": peers.z_score(spoiled)}
                if table.shape[1] <= 60:  # It takes minutes for more.
                    found["DDC"] = peers.deviating_cells(spoiled)
                for method, (scores, flags) in found.items():
                    yield {
                        "data": name,
                        "method": method,
                        "average precision": average_precision_score(wrong, scores.ravel()),
                        "F-measure": f1_score(wrong, flags.ravel()),
                    }

    def cells(self) -> Iterator[Row]:
        return self.planted(self.tables())

    def wide(self) -> Iterator[Row]:
        parking = pd.read_csv(self.data / "birmingham_parking.csv", header=None)
        frames = {
            "parking": parking[parking.notna().mean(axis=1) > 0.85].dropna(axis=1),
            "metabolites": pd.read_csv(self.data / "metaboliteDataComplete.csv", index_col=0),
        }
        tables = {name: frame.to_numpy(float) for name, frame in frames.items()}
        return self.planted(tables | {n: X for n, X in self.tables().items() if X.shape[1] > 100})

    def untouched(self) -> Iterator[Row]:
        random = np.random.default_rng(0)
        groups = {name: ("real", X) for name, X in self.tables().items()}
        for m, n in ((200, 5), (1000, 2), (1000, 10), (5000, 19), (2000, 50), (1000, 300)):
            X = random.normal(size=(m, 3)) @ random.normal(size=(3, n)) + random.normal(size=(m, n))
            groups[f"{m} x {n}"] = "Gaussian", X
        for name, (kind, X) in groups.items():
            found = self.clean(X)
            shares = {"% of cells": (found.scores > 3.5).mean(), "% of rows": found.rows.odd.mean()}
            yield {"data": name, "method": kind, **{k: 100 * v for k, v in shares.items()}}

    def rows(self) -> Iterator[Row]:
        for path in sorted(self.folder.glob("rows/*.npz")):
            X, y = np.load(path)["X"], np.load(path)["y"]
            for method, scores in {"blws": self.clean(X).rows.score, **peers.row_scores(X)}.items():
                yield {"data": path.stem, "method": method, "AUC": roc_auc_score(y, scores)}

    def series(self) -> Iterator[Row]:
        for path in sorted(self.folder.glob("series/*.npz")):
            given, family = dict(np.load(path)), path.stem.rpartition("_")[0]
            if not given["y"].any():
                continue
            self.clean(given["normal"])
            ours = self.clean(given["X"], new=True).rows
            scores, left_out = peers.monitors(given["normal"], given["X"])
            blamed = {"blws": ours.column.to_numpy(), "Mahalanobis": left_out.argmax(axis=1)}
            for method, score in {"blws": ours.score, **scores}.items():
                row = {"data": path.stem, "method": f"{family}: {method}"}
                row["AUC"] = roc_auc_score(given["y"], score)
                if "guilty" in given and method in blamed:
                    right = given["guilty"][np.arange(len(score)), blamed[method]]
                    row["blame"] = right[given["guilty"].any(axis=1)].mean()
                yield row

    def speed(self) -> Iterator[Row]:
        random = np.random.default_rng(0)
        for m in (100_000, 1_000_000):
            X = random.normal(size=(m, 4)) @ random.normal(size=(4, 20)) + random.random((m, 20))
            X[random.random(X.shape) < 0.02] *= 10
            fit, new = (self.clean(X, new).report["seconds"] for new in (False, True))
            yield {"data": "", "method": f"{m} x 20", "s": fit, "us a new row": 1e6 * new / m}


def main() -> None:
    if len(sys.argv) < 5 or not Path(sys.argv[4]).is_dir():
        sys.exit(__doc__)
    command, data, results, folder = map(Path, sys.argv[1:5])
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as work:
        bench = Bench(command, data, folder, Path(work))
        for part in sys.argv[5:] or ("cells", "wide", "untouched", "rows", "series", "speed"):
            rows = pd.DataFrame(
                [] if part == "wide" and not data.is_dir() else getattr(bench, part)()
            )
            if rows.empty:
                print(f"\n{part}: skipped, for there is no data")
                continue
            rows.to_csv(results / f"mistakes_{part}.csv", index=False)
            each = rows.groupby(["data", "method"], sort=False).mean()
            if part in ("cells", "wide", "rows"):
                print(f"\n{part}\n{each.unstack().round(2).to_string(na_rep='')}")
            summary = ["median", "max"] if part == "untouched" else "mean"
            totals = each.groupby("method", sort=False).agg(summary)
            print(f"\n{part}, in all\n{totals.round(4).to_string(na_rep='')}", flush=True)


if __name__ == "__main__":
    main()
