"""Robust PCA on a sliding window, and foreground masks."""

import threading
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._inputs import Array, as_columns, plain_keywords
from ._native import core, core_for
from ._report import ConvergenceWarning, Report
from ._svd import BackendName


class StreamedColumns(NamedTuple):
    """The columns from number `first` on, as they were pushed and as they were split."""

    first: int
    data: Array
    background: Array
    sparse: Array

    def __repr__(self) -> str:
        return f"<StreamedColumns first {self.first}, shape {self.data.shape}>"


@dataclass(frozen=True)
class StreamReport:
    """`noise` is the last window's. Iterations, products and seconds in `total` are sums."""

    windows: int
    unconverged_windows: int
    noise: float
    total: Report


class RobustPcaStream:
    """Robust PCA on a window that slides along a stream of columns, such as flattened frames.

    A solve starts after each `step` new columns, by default half the window, from where the last
    one ended. `noise` is estimated unless it is given. The first push sets the scalar type.
    """

    def __init__(
        self,
        window: int = 100,
        *,
        step: int | None = None,
        noise: float | None = None,
        lam: float | None = None,
        tolerance: float | None = None,
        max_iterations: int = 1000,
        warm_start: bool = True,
        svd: BackendName = "auto",
        seed: int = 0,
    ) -> None:
        self._keywords = plain_keywords(
            {name: value for name, value in locals().items() if name != "self"}
        )
        self._stream = core_for(np.dtype(float)).Stream(self._keywords)
        self._dtype: np.dtype[Any] | None = None
        self._lock = threading.Lock()
        self._warned = 0

    def push(self, columns: ArrayLike) -> StreamedColumns:
        """Takes a column or several, in which NaN is missing, and gives those that are final.

        If one is refused, none is taken. After Ctrl-C, the next call gives what was finished.
        """
        with self._lock:
            array = as_columns(columns, "columns", self._dtype)
            if self._dtype is None:
                self._dtype = array.dtype
                self._stream = core_for(array.dtype).Stream(self._keywords)
            return self._checked(self._stream.push(array), len(array))

    def flush(self) -> StreamedColumns:
        """Gives all the columns that are left. More may be pushed afterwards."""
        with self._lock:
            done = self._stream.flush()
            return self._checked(done, len(done[1]))

    @property
    def report(self) -> StreamReport:
        with self._lock:
            windows, failures, noise, total = self._stream.report()
        return StreamReport(windows, failures, noise, Report(**total))

    def _checked(self, done: tuple[int, Array, Array, Array], rows: int) -> StreamedColumns:
        failures = self._stream.report()[1]
        if failures > self._warned:
            warnings.warn(
                f"blws did not converge on {failures} windows", ConvergenceWarning, stacklevel=3
            )
            self._warned = failures
        return StreamedColumns(done[0], *(a.reshape(rows, a.shape[1]) for a in done[1:]))


class ForegroundMask:
    """Marks where frames differ from their background by more than their own noise explains.

    It learns which pixels are restless, so give it the frames in order.
    """

    def __init__(self, width: int, height: int, channels: int = 1) -> None:
        self._mask = core.ForegroundMask(width, height, channels)
        self._lock = threading.Lock()

    def __call__(self, frames: ArrayLike, background: ArrayLike) -> Array:
        """A column of bytes for each flattened frame: 255 where something moves, else 0."""
        fitted = as_columns(background, "background")
        with self._lock:
            return core_for(fitted.dtype).mask(
                self._mask, as_columns(frames, "frames", fitted.dtype), fitted
            )
