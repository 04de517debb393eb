"""What a user would try instead: a temporal median, and OpenCV's subtractors."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import cv2
import numpy as np

SUBTRACTORS: dict[str, Callable[[], Any]] = {
    "KNN": lambda: cv2.createBackgroundSubtractorKNN(detectShadows=False),
    "MOG2": lambda: cv2.createBackgroundSubtractorMOG2(detectShadows=False),
    "GSOC": lambda: cv2.bgsegm.createBackgroundSubtractorGSOC(),
}


def cleaned(mask: Any) -> Any:
    """A median of 5 x 5, and a closing by a disc of 7."""
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (7, 7))
    return cv2.morphologyEx(cv2.medianBlur(mask, 5), cv2.MORPH_CLOSE, disc)


def subtractor_masks(name: str, frames: Iterable[Any]) -> Iterator[Any]:
    subtractor = SUBTRACTORS[name]()
    return (cleaned(subtractor.apply(frame)) for frame in frames)


def median_masks(frames: list[Any]) -> Iterator[Any]:
    """More than 30 levels from the median of the whole clip, in any channel."""
    still = np.median(np.array(frames), axis=0, overwrite_input=True).astype(np.float32)
    for frame in frames:
        yield cleaned(np.where(np.abs(frame - still).max(-1) > 30, 255, 0).astype(np.uint8))
