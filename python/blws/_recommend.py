"""What each row is likely to choose and like."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ._inputs import Array, observations
from ._native import core_for
from ._report import Callback, DataWarning, Report, checked_report, watched
from ._svd import LowRank


class Recommendations(NamedTuple):
    """For each row in turn, its best columns with the best first, in three flat arrays.

    `rows` and `cols` are positions, counted from 0. A row with no gap is not listed. `predictions`
    are those of `top_columns`, or a recommender's scores.
    """

    rows: Array
    cols: Array
    predictions: Array

    def __repr__(self) -> str:
        return f"<Recommendations {len(self.rows)} for {len(np.unique(self.rows))} rows>"

    @staticmethod
    def of(table: Array) -> "Recommendations":
        rows, cols, values = table
        return Recommendations(rows.astype(np.int64), cols.astype(np.int64), values.copy())


@dataclass(frozen=True, repr=False, eq=False)
class Recommender:
    """As `fit_recommender` gives it. It can be pickled.

    Column j's score for row i is scores[i, j] + popularity[j]. `hit_rate` is the share of ten
    recommendations that were held-out entries at or above the median; None if too few were given.
    """

    scores: LowRank
    popularity: Array
    hit_rate: float | None
    hit_rate_of_most_popular: float | None
    report: Report
    _choice: tuple[Any, ...]
    _known: tuple[Any, ...]

    @staticmethod
    def _of(fields: tuple[Any, ...], seen: Any) -> "Recommender":
        factors, popularity, hits, choice, report = fields
        rate, popular = hits or (None, None)
        return Recommender(
            LowRank(*factors), popularity, rate, popular, Report(**report), choice, seen.rows()
        )

    def _fields(self) -> tuple[Any, ...]:
        hits = None if self.hit_rate is None else (self.hit_rate, self.hit_rate_of_most_popular)
        return (self.scores.U, self.scores.s, self.scores.V), self.popularity, hits, self._choice

    def __repr__(self) -> str:
        rates = (self.hit_rate, self.hit_rate_of_most_popular)
        hits = "" if None in rates else ", hits {:.1%} against {:.1%} for the most popular"
        size = f"shape {self.scores.shape}, rank {self.scores.rank}"
        return f"<Recommender {size}{hits.format(*rates)}>"

    def recommend(self, count: int) -> Recommendations:
        """Each row's `count` unobserved columns with the highest scores."""
        core = core_for(self.popularity.dtype)
        seen = core.Observations.from_rows(*self._known)
        found = Recommendations.of(core.recommend(self._fields(), seen, count))
        if len(found.rows) == 0:
            _warn("every cell is known, so there is nothing to recommend")
        elif self.hit_rate is None or self.hit_rate_of_most_popular is None:
            _warn("there are too few entries to check the recommendations on")
        elif self.hit_rate < self.hit_rate_of_most_popular:
            _warn("the recommendations hit less often than the most popular items")
        return found

    def _for_last_rows(self, seen: Any) -> "Recommender":
        known = seen.rows()
        U = self.scores.U[len(self.scores.U) - (len(known[1]) - 1) :]
        return replace(self, scores=LowRank(U, self.scores.s, self.scores.V), _known=known)


def _warn(message: str) -> None:
    warnings.warn(f"blws: {message}", DataWarning, stacklevel=3)


def stacked(top: Any, bottom: Any) -> Any:
    """The rows of two sets of observations, one below the other."""
    cols, starts, columns, values = top.rows()
    _, more_starts, more_columns, more_values = bottom.rows()
    return type(top).from_rows(
        cols,
        np.concatenate([starts, starts[-1] + more_starts[1:]]),
        np.concatenate([columns, more_columns]),
        np.concatenate([values, more_values]),
    )


def recommender_of(seen: Any, dtype: np.dtype[Any], given: dict[str, Any]) -> Recommender:
    if dtype.kind == "c":
        raise ValueError("blws: complex values have no order")
    with watched(given) as keywords:
        fields = core_for(dtype).fit_recommender(seen, keywords)
    checked_report(fields[-1])
    return Recommender._of(fields, seen)


def fit_recommender(
    X: Any, *, seed: int = 0, callback: Callback | None = None, progress: bool = False
) -> Recommender:
    """Learns from a sparse matrix's stored entries, or from those of an array that are not NaN.

    They may be ratings, counts or ones. Held-out entries choose the rank and the weighting.
    """
    given = dict(locals())
    return recommender_of(*observations(X), given)
