"""Robust PCA for data with noise in it."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any, Literal

import numpy as np

from ._frames import is_frame
from ._inputs import Array, as_matrix, in_fortran_order
from ._native import core_for
from ._report import Callback, DataWarning, Report, checked_report, watched
from ._svd import Backend, BackendName, LowRank, backend_state


@dataclass(frozen=True)
class CleanReport(Report):
    """`primal_residual` is how far the last pass moved the fit, in deviations of the noise."""

    #: Where the expected values come from.
    model: Literal["factors"]
    #: The cells that are not missing, and those of them that are outliers.
    known: int
    flagged: int
    #: The median of the columns' noise levels.
    noise: float
    #: False if nothing but the columns' means stands above the noise.
    structured: bool
    #: Whether more directions stood above the noise than the limit on the rank let in.
    rank_limited: bool
    #: Whether the outliers came in patches, and were taken for objects as in footage.
    patchy: bool
    #: Those with no known cell. Nothing says what they hold, and their expected values are 0.
    empty_columns: int


@dataclass(frozen=True, eq=False, repr=False)
class Cleaning:
    """D = low_rank + outliers + noise on the known cells."""

    #: The expected value of every cell, missing ones too.
    low_rank: LowRank
    #: The noise in cell (i, j) has the deviation row_noise[i] * column_noise[j].
    row_noise: Array
    column_noise: Array
    #: Each cell's signed misfit in deviations, in single precision; NaN where D is missing.
    scores: Array
    cut: float
    report: CleanReport
    #: The index and the columns of D, if it was a DataFrame.
    labels: tuple[Any, Any] | None
    #: The outliers' values, their rows, and where each column starts.
    _compressed: tuple[Array, Array, Array]

    def __repr__(self) -> str:
        found = f"rank {self.low_rank.rank}, noise {self.report.noise:.2g}"
        return (
            f"<Cleaning shape {self.scores.shape}, {found}, {self.report.flagged} outliers,"
            f"\n {self.report.in_brief()}>"
        )

    @cached_property
    def outliers(self) -> Any:
        """D - low_rank in the flagged cells, as a scipy.sparse.csc_array."""
        try:
            sparse = import_module("scipy.sparse")
        except ImportError as error:
            raise ImportError("blws: outliers needs SciPy; flagged and scores do not") from error
        return sparse.csc_array(self._compressed, shape=self.scores.shape)

    @property
    def flagged(self) -> Array:
        """True where a cell is an outlier."""
        _, rows, starts = self._compressed
        mask = np.zeros(self.scores.shape, bool, order="F")
        mask[rows, np.repeat(np.arange(len(starts) - 1), np.diff(starts))] = True
        return mask

    def cleaned(self, D: Any) -> Any:
        """D with the expected values in its flagged and missing cells, and the others as they are.

        A DataFrame gives a DataFrame, whose columns keep their types where they can.
        """
        array = as_matrix(D, "D")
        if array.shape != self.scores.shape:
            raise ValueError(f"blws: D has the shape {array.shape}; it must be {self.scores.shape}")
        labels = self.labels if is_frame(D) else None
        if labels and not (D.index.equals(labels[0]) and D.columns.equals(labels[1])):
            raise ValueError("blws: D's index or columns are not those that were cleaned")
        replaced = self.flagged | np.isnan(array)
        values = np.where(replaced, self.low_rank.dense(), array)
        if not is_frame(D):
            return values
        frame = D.copy()
        for column in np.flatnonzero(replaced.any(axis=0)):
            kind = D.dtypes.iloc[column]
            keeps = isinstance(kind, np.dtype) and kind.kind == values.dtype.kind
            frame.isetitem(column, values[:, column].astype(kind if keeps else values.dtype))
        return frame


def clean(
    D: Any,
    *,
    rank: int | None = None,
    max_rank: int | None = None,
    cut: float = 3.5,
    max_iterations: int = 1000,
    svd: BackendName | Backend = "auto",
    seed: int = 0,
    callback: Callback | None = None,
    progress: bool = False,
) -> Cleaning:
    """Splits D into low rank, noise and outliers. NaN marks a missing cell.

    It finds the rank, and a noise level for each row and column. Columns may be in different units.
    A cell is an outlier if it misses its expected value by more than `cut` deviations.
    """
    given = dict(locals())
    array = in_fortran_order(as_matrix(D, "D"))
    with watched(given) as keywords, backend_state(svd, seed, array.dtype) as backend:
        factors, outliers, row_noise, column_noise, scores, cut, fields = core_for(
            array.dtype
        ).clean(array, keywords, backend)
    report = checked_report(fields, CleanReport, "max_iterations")
    if report.converged and not report.structured:
        message = (
            "blws found no low-rank structure above the noise, so each cell was judged only "
            "against the rest of its column"
        )
        warnings.warn(message, DataWarning, stacklevel=2)
    elif report.rank_limited and rank is None and max_rank is None:
        message = (
            "blws found a rank as high as this many known cells allow, and the data has more "
            "structure still; some of it counts as noise"
        )
        warnings.warn(message, DataWarning, stacklevel=2)
    if report.empty_columns > 0:
        message = f"blws expects 0 in columns with no known cell, and D has {report.empty_columns}"
        warnings.warn(message, DataWarning, stacklevel=2)
    labels = (D.index, D.columns) if is_frame(D) else None
    return Cleaning(
        LowRank(*factors), row_noise, column_noise, scores, cut, report, labels, outliers
    )
