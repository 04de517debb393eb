"""DataFrames, column by column: numbers, categories, and labels that are carried through."""

import re
import sys
from collections.abc import Collection, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native import core

Array = NDArray[Any]
# Such as a postcode, whose leading zero a number would lose.
CODE = re.compile(r"0\d+")


def is_frame(table: object) -> bool:
    # Whoever has a DataFrame has imported pandas, which is no dependency.
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(table, pandas.DataFrame)


def is_series(column: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(column, pandas.Series)


def is_plain(frame: Any) -> bool:
    """Whether NumPy can take all its columns at once, and perhaps without a copy."""
    return all(isinstance(kind, np.dtype) and kind.kind in "iufc" for kind in frame.dtypes)


def _gaps_in(column: Any) -> Array:
    """An Arrow or a nullable column can hold NaN as a value."""
    if column.dtype.kind == "f":
        return np.asarray(np.isnan(column.to_numpy(float, na_value=np.nan)))
    return np.asarray(column.isna())


def _is_time(values: Any) -> bool:
    kind = sys.modules["pandas"].api.types.infer_dtype(values, skipna=True)
    return kind.startswith(("date", "time")) or kind == "period"


def numbers_in(column: Any, name: str) -> Array | None:
    """With NaN in the gaps; or None for a column of text or of times."""
    pandas = sys.modules["pandas"]
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biufc":
        return np.asarray(column)
    may_hold_text = column.dtype.kind not in "biuf"
    if isinstance(column.dtype, pandas.CategoricalDtype):
        if column.dtype.categories.dtype.kind not in "biuf":
            return None
        column, may_hold_text = column.astype(object), False
    known = column.notna().to_numpy()
    values = column[known]
    if _is_time(values) and known.any() or column.dtype.kind in "mM":
        return None
    if may_hold_text and any(isinstance(value, str) and CODE.fullmatch(value) for value in values):
        return None
    numbers = np.full(len(column), np.nan)
    try:
        if may_hold_text and any(isinstance(value, str) and "_" in value for value in values):
            raise ValueError("Python alone reads 2023_01 as a number")
        numbers[known] = values.to_numpy(dtype=float)
    except (TypeError, ValueError):
        wrong = pandas.to_numeric(values.astype(str), errors="coerce").isna()
        if wrong.mean() >= 0.5:
            return None
        raise ValueError(
            f"blws: the column {column.name!r} of {name} holds {values[wrong].iloc[0]!r} "
            "among its numbers; correct it, or make it NaN"
        ) from None
    return numbers


def side_by_side(columns: list[Array], rows: int) -> Array:
    return np.array(columns).T if columns else np.empty((rows, 0))


def only_numbers(frame: Any, name: str) -> Array:
    if is_plain(frame):
        return np.asarray(frame)
    columns = []
    for label, column in frame.items():
        numbers = numbers_in(column, name)
        if numbers is None:
            raise ValueError(
                f"blws: {name} must hold only numbers, and its column {label!r} holds "
                f"{column.dtype}; leave it out, or make it the index"
            )
        columns.append(numbers)
    return side_by_side(columns, len(frame))


def _holds_measurements(name: Hashable, numbers: Array, place: int) -> bool:
    whole = not np.any(numbers.real > np.floor(numbers.real))
    return core.holds_measurements(str(name), whole, place == 0)


def _holds_codes(name: Hashable, numbers: Array) -> bool:
    first = numbers[~np.isnan(numbers)][:1000].real
    if not np.all(np.isfinite(first) & (first == np.floor(first))):
        return False
    return core.holds_codes(str(name), [str(int(number)) for number in first])


def _choices_in(column: Any) -> tuple[Any, ...]:
    """All that a Categorical of numbers, or a column of truth values, can hold."""
    if hasattr(column.dtype, "categories"):
        return tuple(column.dtype.categories)
    truths = sys.modules["pandas"].api.types.infer_dtype(column, skipna=True) == "boolean"
    return (False, True) if truths else ()


@dataclass(frozen=True)
class Category:
    """A column whose values recur. One of names, such as subjects, is never filled."""

    place: int
    levels: list[Any]
    fillable: bool


@dataclass(frozen=True)
class Layout:
    """What each column of a DataFrame is to a model."""

    names: list[Hashable]
    numbers: list[int]
    categories: list[Category]
    ignored: tuple[Hashable, ...] = ()
    #: For each column, what the fills of its numbers are chosen from, unless any will do.
    choices: tuple[tuple[Any, ...], ...] = ()

    @staticmethod
    def of(
        frame: Any, ignore: list[Hashable], as_numbers: Collection[str] = (), new: bool = False
    ) -> "Layout":
        """Numbers under the names `as_numbers` are data, whatever the library makes of them.

        Among `new` rows for a fit, a column with no values may be one of numbers.
        """
        if unknown := [name for name in ignore if name not in frame.columns]:
            raise ValueError(f"blws: X has no column {unknown[0]!r} to ignore")
        numbers, categories = [], []
        for place, (name, column) in enumerate(frame.items()):
            empty_text = column.dtype.kind not in "biufc" and column.isna().all()
            if name in ignore or empty_text and not new:
                continue
            found = numbers_in(column, "X")
            if found is not None and (
                str(name) in as_numbers
                or _holds_measurements(name, found, place)
                and not _holds_codes(name, found)
            ):
                numbers.append(place)
                continue
            known = column[~_gaps_in(column)]
            try:
                levels = list(known.unique())
            except TypeError:  # Lists, and whatever else has no hash.
                continue
            examples = [str(level) for level in levels[:100]]
            role = core.role_of_labels(str(name), examples, len(frame), len(known), len(levels))
            if role != "carried":
                fillable = role == "category" and not _is_time(known.astype(object))
                categories.append(Category(place, levels, fillable))
        if not numbers and not as_numbers:
            return Layout.by_type(frame, ignore)
        if not numbers:
            raise ValueError("blws: X has no column of numbers")
        choices = tuple(_choices_in(column) for _, column in frame.items())
        return Layout(list(frame.columns), numbers, categories, tuple(ignore), choices)

    @staticmethod
    def by_type(frame: Any, ignore: list[Hashable], new: bool = False) -> "Layout":
        """With all numbers as data, ids and dates too."""
        return Layout.of(frame, ignore, {"", *map(str, frame.columns)}, new)

    def ids_in(self, frame: Any) -> list[Hashable]:
        """Its columns of numbers that are not read as data, unasked."""
        return [
            name
            for place, (name, column) in enumerate(frame.items())
            if place not in self.numbers and name not in self.ignored and column.dtype.kind in "iuf"
        ]

    def in_order(self, frame: Any, name: str) -> Any:
        """The frame with its columns in the order of the fit."""
        given = list(frame.columns)
        if given == self.names:
            return frame
        by_place = list(range(len(self.names)))
        unnamed = by_place in (given, self.names) and set(given) != set(self.names)
        if unnamed and len(given) == len(by_place):
            return frame
        if lacking := [label for label in self.names if label not in given]:
            raise ValueError(f"blws: {name} lacks the column {lacking[0]!r} of the fit")
        if more := [label for label in given if label not in self.names]:
            raise ValueError(f"blws: {name} has a column {more[0]!r} that the fit had not")
        if len(set(given)) < len(given) or len(given) != len(self.names):
            raise ValueError(f"blws: columns share a name, so {name} must have the fit's order")
        return frame[self.names]

    def split(self, frame: Any, name: str) -> tuple[Array, Array]:
        """The numbers, and the categories' codes. A level that the fit had not counts as a gap."""
        codes = np.empty((len(frame), len(self.categories)), np.int32, order="F")
        for k, category in enumerate(self.categories):
            levels = _index_of(category.levels)
            codes[:, k] = levels.get_indexer(_index_of(frame.iloc[:, category.place]))
        return only_numbers(frame.iloc[:, self.numbers], name), codes

    def filled(self, frame: Any, numbers: Array, codes: Array) -> Any:
        """A copy of the frame with its gaps filled from these."""
        result = frame.copy()
        for k, place in enumerate(self.numbers):
            column = frame.iloc[:, place]
            if np.isnan(only_numbers(column.to_frame(), "X")).any():
                choices = self.choices[place] if self.choices else ()
                result.isetitem(place, _like(column, numbers[:, k], choices or _choices_in(column)))
        for k, category in enumerate(self.categories):
            column = frame.iloc[:, category.place]
            gaps = _gaps_in(column) & (codes[:, k] >= 0)
            if category.fillable and gaps.any():
                values = column.to_numpy(object, copy=True)
                values[gaps] = _index_of(category.levels).to_numpy()[codes[gaps, k]]
                result.isetitem(category.place, _of_type(values, column))
        return result


def _index_of(values: Any) -> Any:
    return sys.modules["pandas"].Index(list(values), dtype=object, tupleize_cols=False)


def _of_type(values: Array, column: Any) -> Any:
    """In the column's type, if that can hold them. A Categorical gains the levels that it lacks."""
    pandas = sys.modules["pandas"]
    series, kind = pandas.Series(values, column.index), column.dtype
    if isinstance(kind, pandas.CategoricalDtype):
        more = [level for level in series.dropna().unique() if level not in kind.categories]
        kind = column.cat.add_categories(more).dtype
    elif (
        kind.kind in "iuf"
        and values.dtype == object
        and any(isinstance(value, str | bool) for value in values)
    ):
        return series.infer_objects()
    try:
        typed = series.astype(kind)
    except (TypeError, ValueError, OverflowError):
        return series
    return typed if typed.isna().sum() == series.isna().sum() else series


def has_long_integers(column: Any) -> bool:
    """A float would change them."""
    kind = sys.modules["pandas"].api.types.infer_dtype(column, skipna=True)
    return kind == "integer" and bool((column.dropna().abs() > 2**53).any())


def with_whole_numbers(column: Any, replaced: Array, numbers: Array) -> Any:
    values = column.to_numpy(object, copy=True)
    values[replaced] = [round(number) for number in numbers[replaced].tolist()]
    return _of_type(values, column)


def _like(column: Any, numbers: Array, choices: tuple[Any, ...]) -> Any:
    """Where there are `choices`, a gap gets the nearest."""
    if choices:
        nearest = np.abs(numbers[:, None] - np.array(choices, float)).argmin(axis=1)
        gaps = np.isnan(only_numbers(column.to_frame(), "X")[:, 0])
        return _of_type(
            np.where(gaps, np.array(choices, object)[nearest], column.to_numpy(object)), column
        )
    if has_long_integers(column):
        return with_whole_numbers(column, column.isna().to_numpy(), numbers)
    return _of_type(numbers, column) if column.dtype.kind == "f" else numbers
