"""The background of footage from a fixed camera, and the masks of what moves in it."""

import threading
import warnings
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._inputs import Array, as_array, plain_keywords
from ._native import core
from ._report import DataWarning


@dataclass(frozen=True)
class BackgroundReport:
    """`misfit` says why the footage has no fixed background, if so. `seconds` is for learning."""

    frames: int = 0
    learnings: int = 0
    rank: int = 0
    coloured: bool = False
    misfit: str | None = None
    seconds: float = 0.0


class BackgroundModel:
    """Learns a background from `sample` frames that span all it has seen, and masks what moves.

    For a camera, call `apply` on each frame. For a file, `fit` and then `mask` do better. A frame
    is (height, width) or (height, width, channels), in any unit, with NaN where it is missing. A
    mask is (height, width) bytes: 255 where something moves, else 0.

    `region` is (height, width), and 0 at the pixels to leave out. Shapes of fewer than `min_size`
    pixels are dropped. `cell_size` is the side of the squares that are modelled; by default it
    grows with the frames.
    """

    def __init__(
        self,
        *,
        region: ArrayLike | None = None,
        min_size: int = 0,
        sample: int = 48,
        cell_size: int | None = None,
    ) -> None:
        self._keywords = plain_keywords(
            {"min_size": min_size, "sample": sample, "cell_size": cell_size}
        )
        core.BackgroundModel(2**15, 1, 1, self._keywords)  # A bad option fails now.
        if region is not None:
            inside = as_array(region, "region") != 0
            if inside.ndim != 2:
                raise ValueError(
                    f"blws: region has the shape {inside.shape}; it must have 2 dimensions"
                )
            self._keywords["region"] = np.asfortranarray(inside, np.float32)
        self._model: core.BackgroundModel | None = None
        self._shape: tuple[int, ...] = ()
        self._lock = threading.RLock()
        self._warned = False

    def apply(self, frame: ArrayLike) -> Array:
        """Learns from the next frame, and gives its mask, as OpenCV's subtractors do."""
        with self._lock:
            model, column = self._with(frame)
            mask = model.apply(column)
            # A few seconds show too little to tell a crowd or a gust from a moving camera.
            if self._report().frames >= 250:
                self._warn_of_misfit()
            return mask.reshape(self._shape[:2])

    def fit(self, frames: Iterable[ArrayLike]) -> "BackgroundModel":
        """Forgets all else, and learns from these frames. They are read once, one at a time."""
        with self._lock:
            self._model, self._warned = None, False
            model = None
            for frame in frames:
                model, column = self._with(frame)
                model.add(column)
            if model is None:
                raise ValueError("blws: there are no frames to learn from")
            self._model = None  # Ctrl-C would leave it half learnt.
            model.learn()
            self._model = model
            self._warn_of_misfit()
            return self

    def mask(self, frame: ArrayLike) -> Array:
        """The mask of any frame. Nothing is learnt from it."""
        with self._lock:
            return self._learnt().mask(self._with(frame)[1]).reshape(self._shape[:2])

    def background(self, frame: ArrayLike | None = None) -> Array:
        """The empty scene in float32: in that frame's light, or else in its mean light."""
        with self._lock:
            model = self._learnt()
            picture = (
                model.background() if frame is None else model.backgrounds(self._with(frame)[1])
            )
            return picture.reshape(self._shape)

    @property
    def report(self) -> BackgroundReport:
        with self._lock:
            return self._report()

    def _report(self) -> BackgroundReport:
        return BackgroundReport(*self._model.report()) if self._model else BackgroundReport()

    def _learnt(self) -> "core.BackgroundModel":
        if self._model is None:
            raise ValueError("blws: the background model has not learnt yet; call fit or apply")
        return self._model

    def _with(self, frame: ArrayLike) -> tuple["core.BackgroundModel", Array]:
        """The model, which the first frame starts, and the frame as a column."""
        whole = isinstance(frame, np.ndarray) and frame.dtype.kind in "iu"
        array = (
            np.asarray(frame) if whole and not np.ma.is_masked(frame) else as_array(frame, "frame")
        )
        if array.dtype.kind == "c":
            raise ValueError("blws: frame is complex; it must be real")
        if self._model is None:
            if array.ndim not in (2, 3) or (array.ndim == 3 and array.shape[2] > 16):
                raise ValueError(
                    f"blws: frame has the shape {array.shape}; it must be (height, width) or "
                    "(height, width, channels), with at most 16 channels"
                )
            height, width, channels = (*array.shape, 1)[:3]
            self._model = core.BackgroundModel(width, height, channels, self._keywords)
            self._shape = array.shape
        if array.shape != self._shape:
            raise ValueError(
                f"blws: frame has the shape {array.shape}, but those before it had {self._shape}"
            )
        return self._model, np.require(array, np.float32, ["C", "A"]).reshape(-1, 1)

    def _warn_of_misfit(self) -> None:
        misfit = self._report().misfit
        if misfit and not self._warned:
            self._warned = True
            warnings.warn(
                f"blws: the background model does not fit: {misfit}", DataWarning, stacklevel=3
            )
