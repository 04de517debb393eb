"""Matrix completion."""

import os
import warnings
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._inputs import Array, as_matrix, compressed_rows, is_sparse
from ._native import core_for
from ._report import Callback, DataWarning, Report, checked_report, watched
from ._svd import Backend, BackendName, LowRank, backend_state

PICKLE_VERSION = 1


@dataclass(frozen=True)
class HeldOut:
    """How a model did on entries that were held out from it."""

    entries: int
    like_the_gaps: bool
    means_rmse: float
    #: Over the error of the column means. Near 1, the data is not low rank enough to learn from.
    relative_error: float


class Recommendations(NamedTuple):
    """For each row in turn, its best columns with the best first."""

    rows: Array
    cols: Array
    predictions: Array


def _observations(X: Any, dtype: np.dtype[Any] | None = None) -> tuple[Any, np.dtype[Any]]:
    if is_sparse(X):
        starts, columns, values = compressed_rows(X, "X")
        if len(values) < X.nnz and X.format == "coo":
            raise ValueError(
                "blws: X lists a (row, column) pair more than once; they are never summed"
            )
    else:
        values = as_matrix(X, "X")
    if dtype is not None and values.dtype.kind == "c" and dtype.kind != "c":
        raise ValueError("blws: X is complex, and the model is real")
    values = values.astype(dtype or values.dtype, copy=False)
    kind = core_for(values.dtype).Observations
    if is_sparse(X):
        return kind.from_rows(X.shape[1], starts.astype(np.int64), columns, values), values.dtype
    return kind.from_table(values), values.dtype


def _cells(rows: ArrayLike, cols: ArrayLike) -> tuple[Array, Array, tuple[int, ...]]:
    i, j = np.broadcast_arrays(np.asarray(rows), np.asarray(cols))
    if i.size > 0 and (i.dtype.kind not in "iu" or j.dtype.kind not in "iu"):
        raise ValueError("blws: rows and cols must be whole numbers")
    return i.astype(np.int64).ravel(), j.astype(np.int64).ravel(), i.shape


class Completion:
    """A fitted model, as `complete` gives it. It can be pickled.

    Entry (i, j) is column_offsets[j] + column_scales[j] * (row_offsets[i] + low_rank[i, j]), kept
    in the data's range. An array that was not fitted is empty. `model` names what was chosen.
    """

    def __init__(self, model: Any, seen: Any, report: Report) -> None:
        self._model, self._seen = model, seen
        fields = model.fields()
        self.report: Report = report
        self.model: str = fields["model"]
        self.low_rank: LowRank = LowRank(*fields["low_rank"])
        self.row_offsets: Array = fields["row_offsets"]
        self.column_offsets: Array = fields["column_offsets"]
        self.column_scales: Array = fields["column_scales"]
        self.lam: float = fields["lam"]
        self.validation_rmse: float | None = fields["validation_rmse"]
        self.held_out: HeldOut | None = None
        if "held_out_entries" in fields:
            self.held_out = HeldOut(
                fields["held_out_entries"],
                fields["like_the_gaps"],
                fields["means_rmse"],
                fields["relative_error"],
            )

    def __repr__(self) -> str:
        size = f"shape {self.low_rank.shape}, rank {self.low_rank.rank}"
        return f"<Completion {self.model}, {size}, {self.report.status}>"

    def predict(self, rows: ArrayLike, cols: ArrayLike) -> Array:
        """The predictions at cells counted from 0. The two arguments broadcast."""
        i, j, shape = _cells(rows, cols)
        found: Array = self._model.predict(i, j).reshape(shape)[()]
        return found

    def dense(self) -> Array:
        """The prediction for every cell, observed ones included."""
        found: Array = self._model.dense()
        return found

    def uncertainty(self, rows: ArrayLike | None = None, cols: ArrayLike | None = None) -> Array:
        """The standard deviation at these cells; or at every gap, with 0 at what was observed."""
        found: Array
        if rows is None and cols is None:
            found = self._model.uncertainty(self._seen)
        else:
            i, j, shape = _cells(np.asarray(rows), np.asarray(cols))
            found = self._model.uncertainty_at(self._seen, i, j).reshape(shape)[()]
        return found

    def top_columns(self, count: int) -> Recommendations:
        """Each row's `count` unobserved columns with the highest predictions."""
        if self.low_rank.U.dtype.kind == "c":
            raise ValueError("blws: complex predictions have no order")
        rows, cols, predictions = self._model.top_columns(self._seen, count)
        return Recommendations(rows.astype(np.int64), cols.astype(np.int64), predictions.copy())

    def fold_in(self, new_rows: Any) -> "Completion":
        """A model of new rows with the same columns, without solving again."""
        seen, _ = _observations(new_rows, self.low_rank.U.dtype)
        model = self._model.fold_in(seen)
        return Completion(model, seen, Report(**model.report()))

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (
            PICKLE_VERSION,
            self._model.fields(),
            self._seen.rows(),
            asdict(self.report),
        )


def _restore(
    version: int, fields: dict[str, Any], rows: tuple[Any, ...], report: dict[str, Any]
) -> Completion:
    if version != PICKLE_VERSION:
        raise ValueError(f"blws: this model has the format {version}; a later blws wrote it")
    core = core_for(fields["low_rank"][0].dtype)
    return Completion(
        core.Model.from_fields(fields), core.Observations.from_rows(*rows), Report(**report)
    )


def complete(
    X: Any,
    *,
    lam: float | None = None,
    method: Literal["auto", "svt", "adm", "apg"] = "auto",
    center: Literal["auto", "none", "both", "joint"] = "auto",
    refine: Literal["auto", "yes", "no"] = "auto",
    scale_columns: bool = False,
    auto_scale_columns: bool = True,
    clip: tuple[float, float] | None = None,
    keep_in_range: bool = True,
    max_rank: int | None = None,
    uncertainty: bool = False,
    refit_singular_values: bool = False,
    validation_share: float = 0.1,
    offset_ridge: float | None = None,
    covariance_ridge: float | None = None,
    heavy_tails: bool = False,
    tolerance: float | None = None,
    max_iterations: int = 1000,
    factor_steps: int = 25,
    svt_threshold: float | None = None,
    svt_step: float | None = None,
    duality_gap: bool = False,
    previous: Completion | None = None,
    svd: BackendName | Backend = "auto",
    seed: int = 0,
    checkpoints: str | os.PathLike[str] | None = None,
    checkpoint_every: float = 60,
    callback: Callback | None = None,
    progress: bool = False,
) -> Completion:
    """Fits a model to the entries of X that are not NaN, or to a sparse matrix's stored entries.

    With no options, held-out entries choose the scales, offsets, penalty and refinement. A given
    `lam` solves min 1/2 |P(X - M)|^2 + lam |M|_* instead, and 0 completes exactly; its uncertainty
    is known only with `uncertainty=True`. With `previous`, that model is refitted to changed data.
    """
    given = dict(locals())
    if clip is not None:
        given["clip_low"], given["clip_high"] = clip
    seen, dtype = _observations(X, previous.low_rank.U.dtype if previous else None)
    with watched(given) as keywords, backend_state(svd, seed, dtype) as backend:
        model = core_for(dtype).complete(
            seen, keywords, backend, previous._model if previous else None
        )
    fit = Completion(model, seen, checked_report(model.report()))
    if failures := model.failures():
        message = f"blws: some models could not be tried, so a worse one may have won: {failures}"
        warnings.warn(message, DataWarning, stacklevel=2)
    if fit.held_out and (fit.held_out.relative_error > 0.98 or fit.held_out.means_rmse == 0):
        message = (
            "blws: the fills are no better than the column means; the data is not low rank "
            "enough, or its known values are all alike"
        )
        warnings.warn(message, DataWarning, stacklevel=2)
    return fit
