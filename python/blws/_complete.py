"""Matrix completion."""

import os
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._frames import Layout, is_frame
from ._inputs import Array, observations
from ._native import core, core_for
from ._polars import as_pandas, is_polars, like
from ._recommend import Recommendations, Recommender, recommender_of, stacked
from ._report import Callback, DataWarning, Report, checked_report, watched
from ._saved import Ids, Info
from ._svd import Backend, BackendName, LowRank, backend_state

# Version 2 added a table's parts and its DataFrame.
PICKLE_VERSION = 2
Use = Literal["auto", "yes", "no"] | bool
USES = ("logarithms", "mixture", "row_order", "row_groups", "use_categories", "set_aside")


@dataclass(frozen=True)
class HeldOut:
    """How a model did on entries that were held out from it."""

    entries: int
    like_the_gaps: bool
    means_rmse: float
    #: Over the error of the column means. Near 1, the data is not low rank enough to learn from.
    relative_error: float


@dataclass(frozen=True)
class Suspect:
    """A known value that lies far from what the rest of the table suggests."""

    row: int
    col: int
    value: float
    #: Whether the column holds it again and again, as it would a mark for a missing value.
    repeated: bool
    set_aside: bool


class _Table(NamedTuple):
    """The DataFrame that a model was made for."""

    layout: Layout
    frame: Any
    polars: Any = None  # The frame that it was made from.

    def split(self, name: str) -> tuple[Array, Array]:
        return self.layout.split(self.layout.in_order(self.frame, name), name)


def _cells(rows: ArrayLike, cols: ArrayLike) -> tuple[Array, Array, tuple[int, ...]]:
    i, j = np.broadcast_arrays(np.asarray(rows), np.asarray(cols))
    if i.size > 0 and (i.dtype.kind not in "iu" or j.dtype.kind not in "iu"):
        raise ValueError("blws: rows and cols must be whole numbers")
    return i.astype(np.int64).ravel(), j.astype(np.int64).ravel(), i.shape


class Completion:
    """A fitted model, as `complete` gives it. It can be pickled.

    Entry (i, j) is column_offsets[j] + column_scales[j] * (row_offsets[i] + low_rank[i, j]), kept
    in the data's range. An array that was not fitted is empty. `model` names the linear model that
    was chosen, and `parts` what else the fills draw on. Of a DataFrame, j counts the columns of
    numbers, which `columns` names. `rows` has the index, or a saved model's ids.
    """

    def __init__(
        self,
        model: Any,
        seen: Any,
        report: Report,
        table: _Table | None = None,
        saved: Info | None = None,
    ) -> None:
        self._model, self._seen, self._table = model, seen, table
        # A model that was loaded has the first, and no known values. Those that are folded into
        # it find their columns by the second.
        self._saved = self._info = saved
        fields = model.fields(False)
        self.report: Report = report
        self.model: str = fields["model"]
        self.low_rank: LowRank = LowRank(*fields["low_rank"])
        self.row_offsets: Array = fields["row_offsets"]
        self.column_offsets: Array = fields["column_offsets"]
        self.column_scales: Array = fields["column_scales"]
        self.lam: float = fields["lam"]
        self.validation_rmse: float | None = fields["validation_rmse"]
        self.parts: tuple[str, ...] = tuple(fields["parts"])
        self.suspects = [
            Suspect(int(i), int(j), float(x), bool(a), bool(b))
            for i, j, x, a, b in fields["suspects"].T
        ]
        self.rows: Sequence[Any] | None = None
        self.columns: list[Any] | None = None
        if table:
            self.rows = table.frame.index
            self.columns = [table.layout.names[k] for k in table.layout.numbers]
        elif saved:
            self.rows, self.columns = saved.rows.listed(), saved.columns.listed()
        self._recommender: Recommender | None = None
        self._parent: Completion | None = None  # The fit that these rows were folded into.
        self._beats_the_means: bool = fields["beats_the_means"]
        self._wrapping: list[int] = fields["wrapping_columns"]
        self._codes: Array = fields["categories"]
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
        return f"<Completion {' + '.join((self.model, *self.parts))}, {size}, {self.report.status}>"

    def predict(self, rows: ArrayLike, cols: ArrayLike) -> Array:
        """The predictions at cells counted from 0. The two arguments broadcast."""
        i, j, shape = _cells(rows, cols)
        found: Array = self._model.predict(i, j).reshape(shape)[()]
        return found

    def dense(self) -> Array:
        """The prediction for every cell, observed ones included."""
        found: Array = self._model.dense()
        return found

    def filled(self) -> Any:
        """The data with its gaps filled: a DataFrame, categories and all, if it was one."""
        if self._saved:
            raise ValueError("blws: a saved model holds no known values; use fold_in(X).filled()")
        numbers = self.dense()
        _, starts, columns, values = self._seen.rows()
        numbers[np.repeat(np.arange(len(numbers)), np.diff(starts)), columns] = values
        if self._table is None:
            return numbers
        layout, frame, polars = self._table
        ordered = layout.in_order(frame, "X")
        filled = layout.filled(ordered, numbers, self._codes)
        return like(polars, filled if ordered is frame else filled[frame.columns])

    def uncertainty(self, rows: ArrayLike | None = None, cols: ArrayLike | None = None) -> Array:
        """The standard deviation at these cells; or at every gap, with 0 at what was observed."""
        found: Array
        if rows is None and cols is None:
            found = self._model.uncertainty(self._known())
        else:
            i, j, shape = _cells(np.asarray(rows), np.asarray(cols))
            found = self._model.uncertainty_at(self._known(), i, j).reshape(shape)[()]
        return found

    def top_columns(self, count: int) -> Recommendations:
        """Each row's `count` unobserved columns with the highest predictions."""
        if self.low_rank.U.dtype.kind == "c":
            raise ValueError("blws: complex predictions have no order")
        return Recommendations.of(self._model.top_columns(self._known(), count))

    def recommend(self, count: int) -> Recommendations:
        """Each row's `count` unobserved columns that it is likeliest to choose and like.

        They come from `fit_recommender` on the same entries, which the first call runs. If a model
        was saved before that, its predictions stand in for the entries' values. Rows that were
        folded in learn from the fitted ones too.
        """
        if self._recommender is None:
            seen, dtype = self._valued(), self.low_rank.U.dtype
            if self._parent:
                seen = stacked(self._parent._valued(), seen)
            found = recommender_of(seen, dtype, {"callback": None, "progress": False})
            self._recommender = found._for_last_rows(self._seen)
        return self._recommender.recommend(count)

    def _valued(self) -> Any:
        dtype = self.low_rank.U.dtype
        if self._saved and dtype.kind != "c":
            return core_for(dtype).with_predictions(self._model, self._known())
        return self._known()

    def fold_in(self, new_rows: Any) -> "Completion":
        """A model of new rows with the same columns, without solving again.

        A DataFrame's columns are matched by name with those of the one that was fitted.
        """
        folded = self._folded(new_rows)
        _warn_of_suspects(folded)
        return folded

    def _folded(self, new_rows: Any) -> "Completion":
        table, polars = None, new_rows if is_polars(new_rows) else None
        new_rows = as_pandas(new_rows, always=bool(self._table or self._info))
        if self._table and not is_frame(new_rows) and self._table.layout.ids_in(self._table.frame):
            names = self._table.layout.names  # An array of the whole frame has its ids too.
            if np.shape(new_rows)[1:] == (len(names),):
                new_rows = type(self._table.frame)(new_rows, columns=names)
        if is_frame(new_rows):
            table = _Table(self._layout_for(new_rows), new_rows.copy(), polars)
        numbers, codes = table.split("new_rows") if table else (new_rows, None)
        seen, _ = observations(numbers, self.low_rank.U.dtype)
        model = self._model.fold_in(seen, codes)
        folded = Completion(model, seen, Report(**model.report()), table)
        folded._info, folded._parent = self._info, self._parent or self
        return folded

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes the model in the command's format, for `blws.load` and `blws complete FOLDER`.

        That holds which cells were known, and not their values. Ids are a DataFrame's labels, or
        else numbers from 0.
        """
        lists = self._recommender._fields() if self._recommender else None
        core_for(self.low_rank.U.dtype).save(
            os.fspath(folder), self._model, self._seen, self._saved or self._described(), lists
        )

    def _described(self) -> Info:
        values = self._seen.rows()[3]
        mean = float(values.real.mean(dtype=float)) if len(values) > 0 else 0.0
        if self._table:
            return Info.of_frame(self._table.frame, self._table.layout, mean)
        rows, columns = (Ids([], size) for size in self.low_rank.shape)
        return (self._info or Info(rows, columns, False, [], mean))._replace(rows=rows, mean=mean)

    def _known(self) -> Any:
        if self._seen is None:
            raise ValueError("blws: the model was saved without its observed cells; fit it again")
        return self._seen

    def _layout_for(self, frame: Any) -> Layout:
        if self._info:
            return self._info.layout_for(frame, "new_rows")
        return self._table.layout if self._table else Layout.by_type(frame, [], new=True)

    def __reduce__(self) -> tuple[Any, ...]:
        fields, rows = self._model.fields(True), self._seen and self._seen.rows()
        more = self._table, self._saved, self._info, self._recommender, self._parent
        return _restore, (PICKLE_VERSION, fields, rows, asdict(self.report), *more)


def _restore(
    version: int,
    fields: dict[str, Any],
    rows: tuple[Any, ...] | None,
    report: dict[str, Any],
    table: _Table | None = None,
    saved: Info | None = None,
    info: Info | None = None,
    recommender: Recommender | None = None,
    parent: Completion | None = None,
) -> Completion:
    if version > PICKLE_VERSION:
        raise ValueError(f"blws: this model has the format {version}; a later blws wrote it")
    part = core_for(fields["low_rank"][0].dtype)
    seen = part.Observations.from_rows(*rows) if rows else None
    fit = Completion(part.Model.from_fields(fields), seen, Report(**report), table, saved)
    fit._recommender, fit._info, fit._parent = recommender, info, parent
    return fit


def load(folder: str | os.PathLike[str]) -> Completion:
    """Reads a model that `Completion.save`, the command or the C++ library wrote."""
    path = os.fspath(folder)
    model, seen, info, lists = core_for(np.dtype(core.saved_type(path))).load(path)
    fit = Completion(model, seen, Report(**model.report()), saved=Info.read(info))
    fit._recommender = Recommender._of(lists, seen) if lists else None
    return fit


def _ends_of(clip: Any) -> tuple[float, float]:
    try:
        low, high = clip
        return -np.inf if low is None else float(low), np.inf if high is None else float(high)
    except (TypeError, ValueError):
        message = f"blws: clip is {clip!r}; it must be a pair of floats, of which one may be None"
        raise ValueError(message) from None


def _warn_of_suspects(fit: Completion, row_numbers: Array | None = None) -> None:
    def place(suspect: Suspect) -> str:
        rows = row_numbers if fit.rows is None else fit.rows
        row = suspect.row if rows is None else rows[suspect.row]
        column = fit.columns[suspect.col] if fit.columns else suspect.col
        return f"{suspect.value:g} in row {row} of column {column}"

    for repeated, cause in ((True, "a mark for a missing value"), (False, "a slipped decimal")):
        found = [suspect for suspect in fit.suspects if suspect.repeated == repeated]
        if found:
            aside = sum(suspect.set_aside for suspect in found)
            message = (
                f"blws: {len(found)} values lie far from what was expected, as {cause} "
                f"would, and the fit left out {aside}: {', '.join(map(place, found[:5]))}. The "
                "model's `suspects` lists all; make them NaN to have them filled"
            )
            warnings.warn(message, DataWarning, stacklevel=3)


def _layout_after(
    previous: Completion | None, X: Any, ignore: list[Hashable], by_type: bool
) -> Layout:
    """An earlier fit's columns keep their places, if the frame has them all."""
    if previous and previous._table and not ignore:
        ignore = [name for name in previous._table.layout.ignored if name in X.columns]
    earlier = [str(name) for name in previous.columns or []] if previous else []
    # A fit of an array had all its columns as data, and complex numbers allow no groups.
    by_type = by_type or (previous is not None and previous.columns is None)
    by_type = by_type or any(dtype.kind == "c" for dtype in X.dtypes)
    layout = Layout.by_type(X, ignore) if by_type else Layout.of(X, ignore, earlier)
    places = {str(layout.names[place]): place for place in layout.numbers}
    if len(places) < len(layout.numbers) or not set(earlier) <= set(places):
        return layout
    first = [places.pop(name) for name in dict.fromkeys(earlier)]
    return replace(layout, numbers=first + list(places.values()))


def _places_of(angles: Sequence[Hashable], table: _Table | None) -> list[Any]:
    """Among the columns of numbers."""
    listed: list[Any] = [angles] if isinstance(angles, str | int) else list(angles)
    if table is None:
        if not all(isinstance(place, int | np.integer) for place in listed):
            raise ValueError("blws: X is no DataFrame, so angles must be the numbers of columns")
        return [int(place) for place in listed]
    names = [table.layout.names[place] for place in table.layout.numbers]
    if unknown := [name for name in listed if name not in names]:
        raise ValueError(f"blws: X has no column of numbers {unknown[0]!r} for angles")
    return [names.index(name) for name in listed]


def complete(
    X: Any,
    *,
    lam: float | None = None,
    method: Literal["auto", "svt", "adm", "apg"] = "auto",
    center: Literal["auto", "none", "both", "joint"] = "auto",
    refine: Literal["auto", "yes", "no"] = "auto",
    scale_columns: bool = False,
    auto_scale_columns: bool = True,
    clip: tuple[float | None, float | None] | None = None,
    keep_in_range: bool = True,
    max_rank: int | None = None,
    uncertainty: bool = False,
    refit_singular_values: bool = False,
    validation_share: float = 0.1,
    offset_ridge: float | None = None,
    covariance_ridge: float | None = None,
    heavy_tails: bool = False,
    logarithms: Use = "auto",
    mixture: Use = "auto",
    row_order: Use = "auto",
    row_groups: Use = "auto",
    use_categories: Use = "auto",
    set_aside: Use = "auto",
    two_codes: bool | None = None,
    ignore: Sequence[Hashable] = (),
    ids_as_numbers: bool = False,
    angles: Sequence[Hashable] = (),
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

    For a table they also decide on `logarithms`, a `mixture` of local models, `row_order`,
    `row_groups` and `use_categories`; "no" turns one off. A DataFrame's text with few distinct
    values is categories, unless `ignore` names the column, and a column of two codes is filled with
    one of them unless `two_codes` is False. `filled()` carries other text, ids and dates through;
    with `ids_as_numbers`, numbers under a name such as "customer_id" or "date" are data instead.
    `angles` lists the columns of degrees, such as wind directions: by name in a DataFrame.
    """
    given = dict(locals())
    polars, X = X if is_polars(X) else None, as_pandas(X)
    if clip is not None:
        given["clip_low"], given["clip_high"] = _ends_of(clip)
    given |= {
        name: "yes" if given[name] else "no"
        for name in USES
        if isinstance(given[name], bool | np.bool_)
    }
    given["kind"] = "table" if is_frame(X) and two_codes is None else "matrix"
    ignored: list[Hashable] = [ignore] if isinstance(ignore, str) else list(ignore)
    if ignored and not is_frame(X):
        raise ValueError("blws: ignore names columns of a DataFrame")

    def solve(by_type: bool) -> Completion:
        table = None
        if is_frame(X):
            table = _Table(_layout_after(previous, X, ignored, by_type), X.copy(), polars)
        numbers, codes = table.split("X") if table else (X, None)
        seen, dtype = observations(numbers, previous.low_rank.U.dtype if previous else None)
        given["angles"] = _places_of(angles, table)
        with watched(given) as keywords, backend_state(svd, seed, dtype) as backend:
            model = core_for(dtype).complete(
                seen, codes, keywords, backend, previous._model if previous else None
            )
        return Completion(model, seen, Report(**model.report()), table)

    try:
        fit = solve(by_type=ids_as_numbers)
    except ValueError as error:
        if not is_frame(X) or "checkpoint belongs to other" not in str(error):
            raise
        # In a checkpoint of state version 3 or less, ids and dates were numbers too.
        fit = solve(by_type=True)
    model = fit._model
    checked_report(model.report())
    if fit._table and (ids := fit._table.layout.ids_in(X)):
        message = (
            f"blws: the columns {ids} are carried through as ids or dates, and are not among the "
            "model's `columns`; name them in `ignore`, or pass ids_as_numbers=True"
        )
        warnings.warn(message, DataWarning, stacklevel=2)
    _warn_of_suspects(fit)
    if wrapping := [fit.columns[j] if fit.columns else j for j in fit._wrapping]:
        message = (
            f"blws: the columns {wrapping} look like angles in degrees, and their fills took the "
            "two ends of the turn to be far apart; if they are, name them in `angles`"
        )
        warnings.warn(message, DataWarning, stacklevel=2)
    if failures := model.failures():
        message = f"blws: some models could not be tried, so a worse one may have won: {failures}"
        warnings.warn(message, DataWarning, stacklevel=2)
    if not fit._beats_the_means:
        message = (
            "blws: the fills are no better than the column means; the data is not low rank "
            "enough, or its known values are all alike"
        )
        warnings.warn(message, DataWarning, stacklevel=2)
    return fit
