"""A polars frame is read through pandas. It comes back as it came, or as an array of numbers."""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any


def is_polars(table: object) -> bool:
    polars = sys.modules.get("polars")
    return polars is not None and isinstance(table, polars.DataFrame)


def _only_numbers(table: Any) -> bool:
    return all(kind.is_numeric() for kind in table.dtypes)


def as_pandas(table: Any, always: bool = True) -> Any:
    """Anything else stays as it is. So do numbers alone, without pandas or unless `always`."""
    if not is_polars(table) or _only_numbers(table) and not (always and find_spec("pandas")):
        return table
    try:
        pandas = import_module("pandas")
    except ImportError as error:
        raise ImportError("blws: a polars frame with text or dates needs pandas") from error

    def values(column: Any) -> Any:
        if column.dtype.is_float() or column.dtype.is_integer() and not column.has_nulls():
            return column.to_numpy()
        return pandas.Series(
            column.to_list(), dtype=str(column.dtype) if column.dtype.is_integer() else object
        )

    return pandas.DataFrame({column.name: values(column) for column in table.get_columns()})


def like(given: Any, result: Any) -> Any:
    """`result` is pandas' frame for `given`, with some cells changed."""
    if not is_polars(given) or not hasattr(result, "iloc"):
        return result
    if _only_numbers(given):
        single = all(kind == "float32" for kind in result.dtypes)
        return result.to_numpy("float32" if single else float, na_value=float("nan"))
    polars, before = sys.modules["polars"], as_pandas(given)
    changed = []
    for name, column in result.items():
        if not column.equals(before[name]):
            kind = given.schema[name]
            stays_whole = column.dtype.kind != "f"
            values = column.astype(object).where(column.notna(), None).tolist()
            kind = kind if stays_whole or kind.is_float() else None
            changed.append(polars.Series(name, values, None if kind == polars.Null else kind))
    return given.with_columns(changed)
