"""Robust PCA of a whole matrix."""

import os
import warnings
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._frames import is_frame, is_series
from ._inputs import Array, as_columns, as_matrix
from ._native import core_for
from ._report import Callback, ConvergenceWarning, DataWarning, Report, checked_report, watched
from ._svd import Backend, BackendName, LowRank, backend_state


class Parts(NamedTuple):
    low_rank: Any
    sparse: Any


@dataclass(frozen=True)
class RobustPcaReport(Report):
    """Noise in the data sets either of these, and `clean` is made for such data."""

    #: More than a third of the known entries are in the sparse part.
    not_sparse: bool = False
    #: The rank is above a third of the shorter side.
    not_low_rank: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class RobustPcaResult:
    """D = low_rank + sparse on the observed entries, plus noise if a level was given."""

    low_rank: LowRank
    sparse: Array
    lam: float
    noise: float
    noise_weight: float
    #: The spreads that the columns were measured in, if they were scaled; otherwise empty.
    column_scales: Array
    report: RobustPcaReport
    #: The index and the columns of D, if it was a DataFrame.
    labels: tuple[Any, Any] | None = None

    def __repr__(self) -> str:
        size = f"shape {self.sparse.shape}, rank {self.low_rank.rank}"
        sparse = f"{np.count_nonzero(self.sparse)} sparse entries"
        settings = f"lam {self.lam:.4g}, noise {self.noise:.4g}"
        return f"<RobustPcaResult {size}, {sparse}, {settings},\n {self.report.in_brief()}>"

    def parts(self) -> Parts:
        """Both parts as whole matrices: DataFrames with D's labels, if it was one."""
        parts = self.low_rank.dense(), self.sparse
        if self.labels is None:
            return Parts(*parts)
        return Parts(*(import_module("pandas").DataFrame(part, *self.labels) for part in parts))

    def split_columns(self, columns: ArrayLike) -> tuple[Array, Array]:
        """The background and the sparse part of new columns, against this fit, with no SVD."""
        U, s, V = self.low_rank.U, self.low_rank.s, self.low_rank.V
        V = V if self.column_scales.size > 0 else V[:1].copy()  # Only the scales need it.
        given = as_columns(self._in_order(columns), "columns", U.dtype)
        if len(given) != len(U):
            raise ValueError(f"blws: columns has {len(given)} rows; it must have {len(U)}")
        background, sparse, failures = core_for(U.dtype).split_columns(
            (U, s, V), self.lam, self.noise_weight, self.column_scales, given
        )
        if failures > 0:
            warnings.warn(
                f"blws did not converge on {failures} columns", ConvergenceWarning, stacklevel=2
            )
        return background, sparse

    def _in_order(self, columns: Any) -> Any:
        """Rows that have the fit's labels are matched by them."""
        index = self.labels[0] if self.labels else None
        if index is None or not (is_frame(columns) or is_series(columns)) or not index.is_unique:
            return columns
        return columns.loc[index] if set(columns.index) == set(index) else columns


def robust_pca(
    D: Any,
    *,
    lam: float | None = None,
    noise: float | Literal["auto"] = 0,
    tolerance: float | None = None,
    dual_tolerance: float | None = None,
    max_iterations: int = 1000,
    schedule: Literal["adaptive", "geometric"] = "adaptive",
    penalty_growth: float = 1.5,
    duality_gap: bool = False,
    scale_columns: bool = False,
    factor_steps: int = 60,
    auto_scale_columns: bool = True,
    svd: BackendName | Backend = "auto",
    seed: int = 0,
    checkpoints: str | os.PathLike[str] | None = None,
    checkpoint_every: float = 60,
    callback: Callback | None = None,
    progress: bool = False,
) -> RobustPcaResult:
    """Splits D into a low-rank and a sparse matrix. NaN marks a missing entry.

    It minimises |A|_* + lam |E|_1, by default with lam = 1 / sqrt(max(m, n)). `noise` is the
    standard deviation of dense noise in D. `scale_columns` is for columns in different units; it is
    set by itself where their spreads differ widely, unless `auto_scale_columns` is False.
    `factor_steps=0` gives plain ADM.
    With a folder as `checkpoints`, a solve resumes from there and saves every so many seconds.
    """
    given = dict(locals()) | {"kind": "table" if is_frame(D) else "matrix"}
    if isinstance(noise, str):
        if noise != "auto":
            raise ValueError(f"blws: noise is {noise!r}; it must be a float or 'auto'")
        given |= {"noise": 0, "estimates_noise": True}
    array = as_matrix(D, "D")
    with watched(given) as keywords, backend_state(svd, seed, array.dtype) as backend:
        factors, sparse, weight, level, nu, scales, fields = core_for(array.dtype).robust_pca(
            array, keywords, backend
        )
    report = checked_report(fields, RobustPcaReport)
    faults = ["the sparse part is not sparse"] * report.not_sparse
    faults += ["the rank is not low"] * report.not_low_rank
    if faults and report.status != "cancelled":
        advice = "so the data probably has noise in it; blws.clean is made for that"
        warnings.warn(f"blws: {' and '.join(faults)}, {advice}", DataWarning, stacklevel=2)
    labels = (D.index, D.columns) if is_frame(D) else None
    return RobustPcaResult(LowRank(*factors), sparse, weight, level, nu, scales, report, labels)


def estimate_noise(D: ArrayLike) -> float:
    """The standard deviation of the dense noise in low rank plus sparse plus noise."""
    array = as_matrix(D, "D")
    return core_for(array.dtype).estimate_noise(array if array.flags.f_contiguous else array.T)
