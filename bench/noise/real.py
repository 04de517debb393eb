"""`blws clean` beside `blws rpca` on real footage, and on real tables with wrong cells planted."""

import json
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from kinds import Array
from sklearn.metrics import average_precision_score
from spoiled import genes, with_mistakes

STREET = Path("/usr/share/doc/opencv-doc/examples/data/vtest.avi")
SOLVERS = {"clean": ["clean"], "rpca": ["rpca"], "rpca --noise auto": ["rpca", "--noise", "auto"]}
Row = dict[str, Any]


def run(command: Path, solver: str, given: Path, out: Path, *more: str) -> Row:
    done = subprocess.run([command, *SOLVERS[solver], given, "--out", out, "--quiet", *more])
    if done.returncode > 1:
        raise RuntimeError(f"{solver} failed on {given}")
    report = json.loads((out / "report.json").read_text())
    flagged = report["flagged" if solver == "clean" else "sparse_nonzeros"]
    known = report["rows"] * report["columns"] - report["missing"]
    return {
        "rank": report["rank"],
        "% flagged": 100 * flagged / known,
        "seconds": report["seconds"],
    }


def footage(command: Path, data: Path, work: Path) -> Iterator[Row]:
    clips = {
        "street": (STREET, ["--frames", "200", "--scale", "0.25"]),
        "street, at half size": (STREET, ["--frames", "400", "--scale", "0.5"]),
        "escalator": (data / "video/RobustPCA_video_demo.avi", []),
    }
    for name, (video, flags) in clips.items():
        for solver in SOLVERS:
            runs = [run(command, solver, video, work / "out", *flags) for _ in range(3)]
            median = sorted(runs, key=lambda row: row["seconds"])[1]
            yield {"footage": name, "solver": solver, **median}


def whole_tables(data: Path, work: Path) -> dict[str, Array]:
    frames = {
        "parking": pd.read_csv(data / "completion/birmingham_parking.csv", header=None),
        "Jester": pd.read_csv(data / "completion/jester5k.csv", index_col=0),
        "genes": genes(work),
    }
    return {name: frame.dropna(axis=1, how="all").to_numpy(float) for name, frame in frames.items()}


def tables(command: Path, data: Path, work: Path) -> Iterator[Row]:
    given, out = work / "table.csv", work / "out"
    for name, table in whole_tables(data, work).items():
        known = ~np.isnan(table)
        for spoiled in with_mistakes(table):
            pd.DataFrame(spoiled).add_prefix("x").to_csv(given, index=False, na_rep="NA")
            deviations = np.nanstd(spoiled, axis=0)
            deviations[deviations == 0] = 1
            for solver in [*SOLVERS, "z-score"]:
                found = {} if solver == "z-score" else run(command, solver, given, out)
                if solver == "clean":
                    scores = np.load(out / "scores.npy")
                elif solver == "z-score":
                    scores = (spoiled - np.nanmean(spoiled, axis=0)) / deviations
                else:  # In the columns' deviations or as it is, whichever does better.
                    scores = pd.read_csv(out / "sparse.csv").to_numpy()
                rankings = [scores, scores / deviations] if "rpca" in solver else [scores]
                wrong = (spoiled != table)[known]
                precision = max(average_precision_score(wrong, abs(s[known])) for s in rankings)
                yield {"table": name, "solver": solver, **found, "average precision": precision}
