"""Real tables to plant wrong cells in, and the planting."""

import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd


def genes(work: Path) -> pd.DataFrame:
    export = "write.csv(dslabs::tissue_gene_expression$x, commandArgs(TRUE))"
    subprocess.run(["Rscript", "-e", export, work / "genes.csv"], check=True)
    return pd.read_csv(work / "genes.csv", index_col=0)


def with_mistakes(table: np.ndarray) -> Iterator[np.ndarray]:
    """A fiftieth of the cells get a slipped decimal, another row's value, or three deviations more.

    Changes that are smaller than the column's deviation are left out.
    """
    random, deviations = np.random.default_rng(0), np.nanstd(table, axis=0)
    signs = random.choice([-1.0, 1.0], table.shape)
    for changed in (
        table * 10**signs,
        random.permuted(table, axis=0),
        table + 3 * deviations * signs,
    ):
        made = (random.random(table.shape) < 0.02) & (np.abs(changed - table) > deviations)
        yield np.where(made, changed, table)
