"""Public tables and ratings, each split into what a method is given and what it must predict."""

import subprocess
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn import datasets

HIDDEN_SHARE = 0.2


@dataclass
class Table:
    name: str
    truth: np.ndarray
    given: np.ndarray
    #: Columns of text or of two codes, whole and with gaps. They are scored apart from the numbers.
    categories: pd.DataFrame = field(default_factory=pd.DataFrame)
    given_categories: pd.DataFrame = field(default_factory=pd.DataFrame)

    def with_indicators(self) -> np.ndarray:
        """The given numbers, and a column of 0 and 1 for each level of each category."""
        indicators = [
            np.where(column.isna().to_numpy()[:, None], np.nan, pd.get_dummies(column))
            for _, column in self.given_categories.items()
        ]
        return np.hstack([self.given, *indicators])

    @property
    def hidden(self) -> np.ndarray:
        return np.isnan(self.given) & ~np.isnan(self.truth)

    def error(self, filled: np.ndarray) -> float:
        """Root mean square, in standard deviations of each column, or of all if it is short."""
        spread = pd.DataFrame(self.truth).std(ddof=0).to_numpy()
        spread = np.where((~np.isnan(self.truth)).sum(axis=0) < 10, np.nanstd(self.truth), spread)
        misses = (filled - self.truth) / np.where(spread > 0, spread, 1)
        return float(np.sqrt(np.mean(misses[self.hidden] ** 2)))


@dataclass
class Ratings:
    """Both parts have the columns user, item and rating, with ids counted from 0."""

    name: str
    given: pd.DataFrame
    hidden: pd.DataFrame

    def error(self, predictions: np.ndarray) -> float:
        return float(np.sqrt(np.mean((predictions - self.hidden["rating"].to_numpy()) ** 2)))

    def hit_rate(self, lists: pd.DataFrame) -> float:
        """The share of each user's ten items that were then rated at the median or above."""
        liked = self.hidden[self.hidden["rating"] >= self.given["rating"].median()]
        liked = liked[liked["user"].isin(self.given["user"])]
        return len(liked.merge(lists, on=["user", "item"])) / (10 * liked["user"].nunique())


def whole_tables(folder: Path) -> Iterator[tuple[str, np.ndarray]]:
    yield "breast cancer", datasets.load_breast_cancer().data
    yield "wine", datasets.load_wine().data
    yield "diabetes", datasets.load_diabetes(scaled=False).data
    yield "digits", datasets.load_digits().data
    for name, file in [
        ("air quality", "airquality.csv"),
        ("metabolites", "metaboliteDataComplete.csv"),
        ("Jester", "jester5k.csv"),
    ]:
        yield name, pd.read_csv(folder / file, index_col=0).to_numpy(float)
    yield "parking", pd.read_csv(folder / "birmingham_parking.csv", header=None).to_numpy(float)


def in_blocks(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Rectangles of 5 to 20% of each side. Every row and column keeps a third of its cells."""
    hidden = np.zeros(shape, bool)
    while hidden.mean() < HIDDEN_SHARE:
        sizes = [max(1, round(side * rng.uniform(0.05, 0.2))) for side in shape]
        starts = [rng.integers(side - size + 1) for side, size in zip(shape, sizes, strict=True)]
        more = hidden.copy()
        more[starts[0] : starts[0] + sizes[0], starts[1] : starts[1] + sizes[1]] = True
        if more.mean(0).max() <= 2 / 3 and (shape[1] == 1 or more.mean(1).max() <= 2 / 3):
            hidden = more
    return hidden


def hide(name: str, truth: np.ndarray, blocks: bool, seed: int) -> Table:
    rng = np.random.default_rng(seed)
    hidden = in_blocks(truth.shape, rng) if blocks else rng.random(truth.shape) < HIDDEN_SHARE
    return Table(name, truth, np.where(hidden, np.nan, truth))


def tables_in(folder: Path, blocks: bool, seed: int) -> Iterator[Table]:
    """Each CSV file there, less its row numbers, names and dates."""
    for file in sorted(folder.glob("*.csv")):
        frame = pd.read_csv(file).drop(columns="rownames", errors="ignore")
        levels = frame.nunique()
        numbers = frame.select_dtypes("number").loc[:, levels > 2]
        categories = frame.drop(columns=numbers.columns).loc[:, levels <= 40]
        table = hide(file.stem, numbers.to_numpy(float), blocks, seed)
        hidden = np.random.default_rng(seed + 1).random(categories.shape) < HIDDEN_SHARE
        table.categories, table.given_categories = categories, categories.mask(hidden)
        yield table


def split(name: str, lines: pd.DataFrame, held: np.ndarray | None = None) -> Ratings:
    """By default lines 0, 5, 10 ... are hidden."""
    lines = lines.set_axis(["user", "item", "rating"], axis=1)
    lines = lines.assign(user=pd.factorize(lines["user"])[0], item=pd.factorize(lines["item"])[0])
    held = np.arange(len(lines)) % 5 == 0 if held is None else held
    return Ratings(name, lines[~held], lines[held])


def generated_ratings(seed: int) -> pd.DataFrame:
    """A million given stars from 1 to 5, with skewed counts and a slowly falling spectrum."""
    rng = np.random.default_rng(seed)
    users, items, rank = 6000, 3700, 40
    weights = np.outer(rng.lognormal(0, 0.9, users), rng.lognormal(0, 1.3, items))
    user, item = np.nonzero(rng.random(weights.shape) < weights / weights.sum() * 1.4e6)
    tastes = rng.standard_normal((users, rank)) * 0.3 / np.arange(1, rank + 1) ** 0.75
    traits = rng.standard_normal((items, rank))
    stars = 3.6 + rng.normal(0, 0.4, users)[user] + rng.normal(0, 0.5, items)[item]
    stars += np.einsum("ij,ij->i", tastes[user], traits[item]) + rng.normal(0, 0.8, len(user))
    return pd.DataFrame({"user": user, "item": item, "rating": np.clip(np.round(stars), 1, 5)})


def films(folder: Path, work: Path) -> Iterator[Ratings]:
    file = work / "movielens.csv"
    export = "write.csv(dslabs::movielens[c('userId', 'movieId', 'rating')], commandArgs(TRUE))"
    subprocess.run(["Rscript", "-e", export, file], check=True)
    yield split("MovieLens", pd.read_csv(file, index_col=0))
    yield split("FilmTrust", pd.read_csv(folder / "filmtrust_ratings.txt", sep=" ", header=None))


def all_ratings(folder: Path, work: Path, seed: int) -> Iterator[Ratings]:
    jester = pd.read_csv(folder / "jester5k.csv", index_col=0).to_numpy(float)
    row, column = np.nonzero(~np.isnan(jester))
    lines = pd.DataFrame({"row": row, "column": column, "rating": jester[row, column]})
    yield split("Jester", lines, (row + column) % 5 == 0)
    yield from films(folder, work)
    yield split("a million, generated", generated_ratings(seed))
