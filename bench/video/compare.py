"""Masks beside OpenCV's MOG2 and KNN, and the speed and memory of streaming."""

import argparse
import json
import os
import shutil
import subprocess
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import cv2
import numpy as np

VTEST = Path("/usr/share/doc/opencv-doc/examples/data/vtest.avi")
FRAMES = 600
# The subtractors learn from the first frames, so nobody is scored on those.
UNSCORED = 100
# Noise, cloud, sway and pace.
SCENES = {
    "calm": (2, 0, 0, 1),
    "changing light": (3, 0.35, 0, 1),
    "swaying tree": (3, 0, 0.006, 1),
    "light and tree, brisk walkers": (4, 0.25, 0.01, 2),
    "heavy noise": (12, 0.15, 0.004, 1.5),
    "slow walkers": (3, 0.1, 0.003, 0.5),
}


def images(folder: Path) -> Iterator[Any]:
    return (cv2.imread(str(path), cv2.IMREAD_GRAYSCALE) for path in sorted(folder.iterdir()))


def cleaned(mask: Any) -> Any:
    """The clean-up of blws at 320 x 240: a majority of 5 x 5, a closing of 7 x 7, holes filled."""
    closed = cv2.morphologyEx(cv2.medianBlur(mask, 5), cv2.MORPH_CLOSE, np.ones((7, 7), np.uint8))
    outside = np.pad(closed, 1)
    cv2.floodFill(outside, None, (0, 0), 128)
    return outside[1:-1, 1:-1] != 128


def f_measure(masks: Iterable[Any], truth: Path) -> float:
    pairs = [(m > 0, t > 0) for m, t in zip(masks, images(truth), strict=True)][UNSCORED:]
    hits = sum(np.count_nonzero(m & t) for m, t in pairs)
    return float(2 * hits / sum(np.count_nonzero(m) + np.count_nonzero(t) for m, t in pairs))


def stream(programs: Path, source: Path, out: Path, *flags: str) -> tuple[int, float, float]:
    """Gives the frames, the seconds from start to end, and the peak megabytes."""
    shutil.rmtree(out, ignore_errors=True)
    words = [programs / "blws", "rpca", source, "--window", "100", "--mask", "--out", out]
    start = time.perf_counter()
    child = subprocess.Popen([*map(str, words), "--quiet", "--threads", "2", *flags])
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    if status != 0:
        raise RuntimeError(f"blws failed on {source}")
    frames = json.loads((out / "report.json").read_text())["columns"]
    return frames, seconds, usage.ru_maxrss * 1024 / 1e6


def compare_masks(programs: Path, work: Path) -> None:
    print("| scene | blws | MOG2 | KNN |\n|---|---|---|---|")
    for number, (name, weather) in enumerate(SCENES.items()):
        scene = work / f"scene{number}"
        if not scene.exists():
            words = [programs / "bench_scene", scene, 320, 240, FRAMES, *weather]
            subprocess.run(list(map(str, words)), check=True)
        stream(programs, scene / "frames", work / "out")
        scores = [f_measure(images(work / "out/mask"), scene / "truth")]
        for make in (cv2.createBackgroundSubtractorMOG2, cv2.createBackgroundSubtractorKNN):
            peer = make(detectShadows=False)
            masks = (cleaned(peer.apply(frame)) for frame in images(scene / "frames"))
            scores.append(f_measure(masks, scene / "truth"))
        print(f"| {name} | " + " | ".join(f"{s:.3f}" for s in scores) + " |", flush=True)


def measure_speed(programs: Path, work: Path) -> None:
    small = work / "small.mp4"
    if not small.exists():
        scaled = ["-s", "320x240", "-crf", "15", "-preset", "veryfast"]
        words = ["ffmpeg", "-v", "error", "-stream_loop", "3", "-i", VTEST, *scaled, small]
        subprocess.run(list(map(str, words)), check=True)
    print("\n| footage | frames | seconds | frames a second | peak MB |\n|---|---|---|---|---|")
    for name, source, limit in (
        ("vtest at 320 x 240", small, 300),
        ("the same, looped", small, 3000),
        ("vtest at 768 x 576", VTEST, 795),
    ):
        frames, seconds, peak = stream(programs, source, work / "out", "--frames", str(limit))
        print(f"| {name} | {frames} | {seconds:.1f} | {frames / seconds:.0f} | {peak:.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", type=Path)
    parser.add_argument("results", type=Path)
    parser.add_argument("parts", nargs="*", help="masks, speed or windows; default: all")
    arguments = parser.parse_args()
    parts = arguments.parts or ["masks", "speed", "windows"]
    work = arguments.results / "video"
    work.mkdir(parents=True, exist_ok=True)
    if "masks" in parts:
        compare_masks(arguments.programs, work)
    if "speed" in parts:
        measure_speed(arguments.programs, work)
    if "windows" in parts:
        print(flush=True)
        subprocess.run([arguments.programs / "bench_video", VTEST], check=True)
    shutil.rmtree(work / "out", ignore_errors=True)


if __name__ == "__main__":
    main()
