"""Draws the recovery diagram: plot_recovery.py RESULTS.json PICTURE.png."""

import json
import sys
from pathlib import Path

import matplotlib.pyplot as plt

RECOVERED = "planted split recovered (error at most 1e-5)"
BEATEN = "missed it, with an objective below the planted one"
WRONG = "reported success above the planted objective"
UNFINISHED = "reported that it had not converged"
STYLES = {
    RECOVERED: ("o", "#2166ac"),
    BEATEN: (".", "#999999"),
    WRONG: ("X", "#d6301d"),
    UNFINISHED: ("s", "#e6a800"),
}
TITLES = {"usual": "Usual schedule (penalty times 1.5)", "adaptive": "blws default"}


def outcome(run: dict[str, float]) -> str:
    if not run["converged"]:
        return UNFINISHED
    if run["error"] <= 1e-5:
        return RECOVERED
    return BEATEN if run["above_planted"] < 0 else WRONG


def main(results: Path, picture: Path) -> None:
    figure, axes = plt.subplots(1, 2, figsize=(8, 4.6), sharey=True, layout="constrained")
    panels = dict(zip(TITLES, axes, strict=True))
    markers = {}
    for run in json.loads(results.read_text())["benchmarks"]:
        _, schedule, rank, corrupted, *_ = run["name"].split("/")
        label = outcome(run)
        shape, colour = STYLES[label]
        markers[label] = panels[schedule].scatter(
            int(rank), int(corrupted), s=170, marker=shape, color=colour
        )
    for schedule, panel in panels.items():
        panel.set(title=TITLES[schedule], xlabel="rank, % of m")
    axes[0].set_ylabel("corrupted entries, %")
    figure.legend(list(markers.values()), list(markers), loc="outside lower center", frameon=False)
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
