"""Wrong cells and odd rows, in data with noise in it."""

import os
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from typing import Any, Literal

import numpy as np

from ._frames import Category, Layout, has_long_integers, is_frame, with_whole_numbers
from ._inputs import Array, as_matrix, in_fortran_order
from ._native import core, core_for
from ._polars import as_pandas, like
from ._report import Callback, DataWarning, Report, checked_report, watched
from ._saved import levels_in
from ._svd import Backend, BackendName, LowRank, backend_state

CleanModel = Literal["factors", "rows", "columns"]


@dataclass(frozen=True)
class CleanReport(Report):
    """`primal_residual` is how far the last pass moved the fit, in deviations of the noise."""

    #: Where the expected values come from: a low-rank fit, or the rest of a cell's row or column.
    model: CleanModel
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
    odd_rows: int
    #: Whether hardly more cells and rows are flagged than chance would flag in faultless data.
    looks_clean: bool


@dataclass(frozen=True, eq=False, repr=False)
class CleanReference:
    """What `clean` has learnt of normal rows, against which it judges new ones."""

    _arrays: dict[str, Any]
    #: The names of the columns of numbers; empty if they had none.
    columns: list[str]
    #: Each category's name and levels.
    categories: list[tuple[str, list[str]]]
    #: The names of all the table's columns in their order: those, and its ids, dates and labels.
    fields: list[str]

    def __repr__(self) -> str:
        return f"<CleanReference of {self._arrays['width']} columns>"

    def clean_rows(self, X: Any, *, cut: float = 3.5) -> "Cleaning":
        """Judges each row of X by itself, with no new fit.

        A DataFrame's columns are matched by name, and the result has them in the fit's order.
        """
        X = as_pandas(X, always=bool(self.columns))
        layout = self._layout_for(X) if is_frame(X) else None
        array, codes = _parts_of(X, layout, "X")
        if array.dtype.kind == "c":
            raise ValueError("blws: X is complex; new rows must be real")
        if codes.shape[1] == 0:
            codes = np.full((len(array), self._arrays["categories"]), -1, np.int32, order="F")
        found = core_for(array.dtype).clean_rows(self._arrays, array, codes, cut)
        return _result(found, CleanReport(**found[6]), X, layout, self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """For `load_reference`, `blws clean --model` and the C++ library."""
        core.save_reference(
            os.fspath(folder), self._arrays, self.columns, self.categories, self.fields
        )

    def _layout_for(self, frame: Any) -> Layout:
        given = _names_of(frame)
        width = self._arrays["width"]
        if not (self.columns and given):
            return _layout_by_place(frame, width, self)
        wanted = [*self.columns, *(name for name, _ in self.categories)]
        places = core.match_columns(wanted, self.fields, given, "X")
        categories = [
            Category(place, levels_in(frame.iloc[:, place], levels), True)
            for place, (_, levels) in zip(places[width:], self.categories, strict=True)
        ]
        return Layout(list(frame.columns), places[:width], categories)


@dataclass(frozen=True, eq=False, repr=False)
class Cleaning:
    """D = low_rank + outliers + noise on the known cells.

    Of a DataFrame, the arrays have only the `columns` that hold measurements.
    """

    #: The expected value of every cell, missing ones too. Only the model "factors" has a low rank.
    low_rank: LowRank
    #: The noise in cell (i, j) has the deviation row_noise[i] * column_noise[j].
    row_noise: Array
    column_noise: Array
    #: Each cell's signed score, in single precision; NaN where D is missing.
    scores: Array
    cut: float
    report: CleanReport
    #: The index and the columns of D, if it was a DataFrame.
    labels: tuple[Any, Any] | None
    #: The outliers' values, their rows, and where each column starts.
    _compressed: tuple[Array, Array, Array]
    #: How far each row stands out from the others. A typical row has about 0.
    row_scores: Array
    #: For each row, the number of the column that contributes most to that.
    row_columns: Array
    #: None for complex data.
    reference: CleanReference | None
    _layout: Layout | None
    #: None where the factors are the model.
    _predictions: Array | None = None

    def __repr__(self) -> str:
        found = f"rank {self.low_rank.rank}, noise {self.report.noise:.2g}"
        if self.report.model != "factors":
            found = f"by {self.report.model}"
        return (
            f"<Cleaning shape {self.scores.shape}, {found}, {self.report.flagged} outliers,"
            f" {self.report.odd_rows} odd rows,\n {self.report.in_brief()}>"
        )

    @property
    def columns(self) -> list[Any] | None:
        """The labels of the arrays' columns, if D was a DataFrame."""
        return [self._layout.names[k] for k in self._layout.numbers] if self._layout else None

    @property
    def odd(self) -> Array:
        """True where a row is odd."""
        return self.row_scores > self.cut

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

    def expected(self) -> Array:
        """Every cell's expected value, without the rounding that `low_rank` adds."""
        return self.low_rank.dense() if self._predictions is None else self._predictions.copy()

    def cleaned(self, D: Any) -> Any:
        """D with the expected values in its flagged and missing cells, and the others as they are.

        A DataFrame gives a DataFrame, whose columns keep their types where they can. Its ids,
        dates, labels and categories are not changed.
        """
        given, D = D, as_pandas(D, always=self._layout is not None)
        layout = self._layout if is_frame(D) else None
        if layout and self.labels and not all(map(lambda a, b: a.equals(b), D.axes, self.labels)):
            raise ValueError("blws: D's index or columns are not those that were cleaned")
        array, _ = _parts_of(D, layout, "D")
        if array.shape != self.scores.shape:
            raise ValueError(f"blws: D has the shape {array.shape}; it must be {self.scores.shape}")
        replaced = self.flagged | np.isnan(array)
        values = np.where(replaced, self.expected(), array)
        if not is_frame(D):
            return values
        frame = D.copy()
        for column in np.flatnonzero(replaced.any(axis=0)):
            place = layout.numbers[column] if layout else column
            if has_long_integers(own := D.iloc[:, place]):
                frame.isetitem(
                    place, with_whole_numbers(own, replaced[:, column], values[:, column])
                )
                continue
            kind = own.dtype
            keeps = isinstance(kind, np.dtype) and kind.kind == values.dtype.kind
            frame.isetitem(place, values[:, column].astype(kind if keeps else values.dtype))
        return like(given, frame)


def _names_of(frame: Any) -> list[str]:
    """Empty for the numbers that pandas gives to columns without names."""
    unnamed = list(frame.columns) == list(range(frame.shape[1]))
    return [] if unnamed else [str(label) for label in frame.columns]


def _layout_of(frame: Any, ignore: list[Any]) -> Layout:
    """Names, such as those of subjects, are carried through."""
    layout = Layout.of(frame, ignore)
    return replace(layout, categories=[c for c in layout.categories if c.fillable])


def _layout_by_place(frame: Any, width: int, reference: CleanReference) -> Layout:
    """Where either side has no names, the columns of numbers are taken in their order."""
    layout = Layout.by_type(frame, [], new=True)
    if len(layout.numbers) != width:
        layout = Layout.of(frame, [], new=True)
    if len(layout.numbers) != width:
        raise ValueError(
            f"blws: X has {len(layout.numbers)} columns of numbers, and the fit had {width}"
        )
    others = [str(place) for place in range(frame.shape[1]) if place not in layout.numbers]
    categories = [
        Category(int(name), levels_in(frame.iloc[:, int(name)], levels), True)
        for name, levels in reference.categories
        if name in others
    ]
    return replace(layout, categories=categories)


def _parts_of(D: Any, layout: Layout | None, name: str) -> tuple[Array, Array]:
    """The numbers, and the categories' codes."""
    numbers, codes = layout.split(D, name) if layout else (D, None)
    array = in_fortran_order(as_matrix(numbers, name))
    return array, np.empty((len(array), 0), np.int32, order="F") if codes is None else codes


def _reference_of(arrays: dict[str, Any], D: Any, layout: Layout | None) -> CleanReference | None:
    if arrays["width"] == 0:
        return None
    if layout is None:
        return CleanReference(arrays, [], [], [])
    names = _names_of(D)
    categories = [
        (str(layout.names[c.place]), [str(level) for level in c.levels]) for c in layout.categories
    ]
    return CleanReference(arrays, [names[k] for k in layout.numbers if names], categories, names)


def _result(
    found: tuple[Any, ...],
    report: Any,
    D: Any,
    layout: Layout | None,
    reference: CleanReference | None,
) -> Cleaning:
    factors, outliers, row_noise, column_noise, scores, cut = found[:6]
    row_scores, row_columns, predictions = found[7:10]
    labels = (D.index, D.columns) if layout else None
    cells = LowRank(*factors), row_noise, column_noise, scores, cut, report, labels, outliers
    kept = predictions if predictions.size else None
    return Cleaning(*cells, row_scores, row_columns, reference, layout, kept)


def load_reference(folder: str | os.PathLike[str]) -> CleanReference:
    """Reads what `CleanReference.save`, `blws clean` or the C++ library wrote."""
    return CleanReference(*core.load_reference(os.fspath(folder)))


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
    model: CleanModel | Literal["auto"] = "auto",
    ignore: Sequence[Hashable] = (),
) -> Cleaning:
    """Finds D's wrong cells and odd rows. NaN marks a missing cell.

    A cell is judged by a low-rank fit, or by what the rest of its row predicts, whichever suits the
    data. It is an outlier, and a row is odd, if its score is beyond `cut`. Columns may be in
    different units. A DataFrame's categories inform its numbers; its ids, dates and labels, and the
    columns in `ignore`, are passed over.
    """
    given = dict(locals())
    D = as_pandas(D)
    ignored = [ignore] if isinstance(ignore, str) else list(given["ignore"])
    del given["ignore"]
    if ignored and not is_frame(D):
        raise ValueError("blws: ignore names the columns of a DataFrame, and D is none")
    layout = _layout_of(D, ignored) if is_frame(D) else None
    array, codes = _parts_of(D, layout, "D")
    with watched(given) as keywords, backend_state(svd, seed, array.dtype) as backend:
        found = core_for(array.dtype).clean(array, codes, keywords, backend)
    report = checked_report(found[6], CleanReport, "max_iterations")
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
    return _result(found, report, D, layout, _reference_of(found[-1], D, layout))
