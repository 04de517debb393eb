"""Brings what users pass into the forms that the core takes, without a copy where it can."""

import os
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._frames import is_frame, is_plain, is_series, only_numbers
from ._native import core_for
from ._polars import as_pandas

Array = NDArray[Any]
SCALAR_TYPES = tuple(map(np.dtype, ("float32", "float64", "complex64", "complex128")))


def is_sparse(matrix: object) -> bool:
    # Whoever has such a matrix has imported SciPy, which is no dependency.
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(matrix))


def scalar_type(dtype: np.dtype[Any], name: str) -> np.dtype[Any]:
    if dtype.kind not in "biufcO":
        raise ValueError(f"blws: {name} holds {dtype}; it must hold numbers")
    native = dtype.newbyteorder("=")
    if native in SCALAR_TYPES:
        return native
    return np.dtype(complex if dtype.kind == "c" else float)


def numbers_among(objects: Array, name: str) -> Array:
    """None and pandas' NA are gaps. NumPy would take a date for a number."""
    gap = getattr(sys.modules.get("pandas"), "NA", None)

    def number(value: Any) -> complex:
        if value is None or value is gap:
            return np.nan
        if isinstance(value, np.datetime64 | np.timedelta64):
            raise TypeError(f"{value!r} is a time")
        if isinstance(value, str) and "_" in value:
            raise ValueError(f"{value!r} is text")
        return complex(value) if isinstance(value, complex | np.complexfloating) else float(value)

    try:
        return np.array([number(value) for value in objects.flat]).reshape(objects.shape)
    except (TypeError, ValueError) as error:
        raise ValueError(f"blws: {name} must hold only numbers ({error})") from None


def as_array(matrix: Any, name: str) -> Array:
    """NumPy's masks and pandas' NA become NaN."""
    if is_sparse(matrix):
        raise ValueError(f"blws: {name} is sparse; it must be a dense array")
    matrix = as_pandas(matrix, always=False)
    if is_frame(matrix) and not is_plain(matrix):
        matrix = only_numbers(matrix, name)
    if is_series(matrix):
        matrix = only_numbers(matrix.to_frame(), name)[:, 0]
    if isinstance(matrix, list | tuple) and any(map(np.ma.isMaskedArray, matrix)):
        matrix = np.ma.array(matrix)
    if isinstance(matrix, np.ma.MaskedArray):
        matrix = np.ma.filled(
            matrix if matrix.dtype == object else matrix.astype(scalar_type(matrix.dtype, name)),
            np.nan,
        )
    array = np.asarray(matrix)
    if array.dtype == object:
        return numbers_among(array, name)
    return array.astype(scalar_type(array.dtype, name), copy=False)


def as_matrix(matrix: ArrayLike, name: str) -> Array:
    """Contiguous in either order."""
    array = as_array(matrix, name)
    if array.ndim != 2:
        raise ValueError(f"blws: {name} has the shape {array.shape}; it must have 2 dimensions")
    usable = array.flags.aligned and (array.flags.c_contiguous or array.flags.f_contiguous)
    return array if usable else array.copy(order="F")


def in_fortran_order(matrix: Array) -> Array:
    """Copied in bands that stay in cache, which is faster than NumPy's own way."""
    if matrix.flags.f_contiguous:
        return matrix
    band = 256
    copy = np.empty_like(matrix, order="F")
    for first in range(0, len(matrix), band):
        copy[first : first + band] = matrix[first : first + band]
    return copy


def as_columns(columns: ArrayLike, name: str, dtype: np.dtype[Any] | None = None) -> Array:
    """In Fortran order. A vector is one column."""
    array = as_array(columns, name)
    array = as_matrix(array[:, None] if array.ndim == 1 else array, name)
    if dtype is not None and array.dtype.kind == "c" and dtype.kind != "c":
        raise ValueError(f"blws: {name} is complex, and what came before it was real")
    return np.asfortranarray(array, dtype)


def compressed_rows(matrix: Any, name: str) -> tuple[Array, Array, Array]:
    """Row starts, columns and values."""
    if matrix.ndim != 2:
        raise ValueError(f"blws: {name} has the shape {matrix.shape}; it must have 2 dimensions")
    if max(matrix.shape) >= 2**31:
        raise ValueError(f"blws: {name} has the shape {matrix.shape}; a side must be below 2^31")
    rows = matrix.tocsr()
    starts, columns = rows.indptr, rows.indices[: rows.nnz]
    inside = columns.size == 0 or (columns.min() >= 0 and columns.max() < rows.shape[1])
    if not inside or starts[0] != 0 or np.any(np.diff(starts) < 0):
        raise ValueError(f"blws: the indices of {name} do not fit its shape")
    values = np.ascontiguousarray(rows.data[: rows.nnz], scalar_type(rows.dtype, name))
    return starts, np.ascontiguousarray(columns, np.int32), values


def require_no_padding(X: Any) -> None:
    """Two formats store zeros to fill up a block or a diagonal, which look like observed ones."""
    padded = X.format == "dia" or (X.format == "bsr" and X.blocksize != (1, 1))
    if padded and X.nnz > np.count_nonzero(X.tocoo().data):
        raise ValueError(
            f"blws: X is in the format {X.format}, whose stored zeros may be observations or "
            "padding; pass the observed entries alone, as coo or csr"
        )


def observations(X: Any, dtype: np.dtype[Any] | None = None) -> tuple[Any, np.dtype[Any]]:
    if is_sparse(X):
        require_no_padding(X)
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


@dataclass(frozen=True, eq=False)
class SparsePlusLowRank:
    """weight * A + L @ R.conj().T, never formed. A is usually sparse."""

    A: Any
    L: ArrayLike
    R: ArrayLike
    weight: float = 1


def sum_as_operator(terms: SparsePlusLowRank, name: str) -> tuple[Any, np.dtype[Any]]:
    """In the widest scalar type among the terms."""
    A = terms.A if is_sparse(terms.A) or hasattr(terms.A, "rmatmat") else as_matrix(terms.A, name)
    factors = as_columns(terms.L, "L"), as_columns(terms.R, "R")
    dtype = np.result_type(scalar_type(np.dtype(A.dtype), name), *factors)
    if np.iscomplexobj(terms.weight):
        raise ValueError(f"blws: weight is {terms.weight}; it must be real")
    inner, _ = as_operator(A, name, dtype)
    return (inner, *(np.asfortranarray(f, dtype) for f in factors), float(terms.weight)), dtype


def as_operator(
    matrix: Any, name: str, dtype: np.dtype[Any] | None = None
) -> tuple[Any, np.dtype[Any]]:
    """An array, a sparse matrix or an operator as the core takes it, and its scalar type."""
    if isinstance(matrix, SparsePlusLowRank):
        return sum_as_operator(matrix, name)
    if is_sparse(matrix):
        if matrix.nnz >= 2**31:
            raise ValueError(f"blws: {name} has 2^31 entries or more; pass a LinearOperator")
        starts, columns, values = compressed_rows(matrix, name)
        if not getattr(matrix, "has_canonical_format", True):  # A norm needs the sums of repeats.
            summed = matrix.astype(values.dtype).tocsr(copy=True)
            summed.sum_duplicates()
            starts, columns, values = compressed_rows(summed, name)
        values = np.asarray(values, dtype)
        return (
            *map(int, matrix.shape),
            np.ascontiguousarray(starts, np.int32),
            columns,
            values,
        ), values.dtype
    if not hasattr(matrix, "rmatmat"):
        array = np.asarray(as_matrix(matrix, name), dtype)
        return array, array.dtype
    dtype = dtype or scalar_type(np.dtype(matrix.dtype), name)

    def multiply(adjoint: bool, block: Array) -> Array:
        image = matrix.rmatmat(block) if adjoint else matrix.matmat(block)
        return as_columns(image, "the operator's product", dtype)

    return (*map(int, matrix.shape), multiply), dtype


def shape_of(operator: Any) -> tuple[int, int]:
    """Of what as_operator gives."""
    if not isinstance(operator, tuple):
        return len(operator), operator.shape[1]
    return (operator[0], operator[1]) if isinstance(operator[0], int) else shape_of(operator[0])


def plain_keywords(given: dict[str, Any]) -> dict[str, Any]:
    """With Python's own scalars for NumPy's, and text for paths."""

    def plain(value: Any) -> Any:
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        return value.item() if isinstance(value, np.generic) else value

    return {name: plain(value) for name, value in given.items()}
