"""blws video beside its peers: masks of labelled clips, and speed and memory on OpenCV's street.

CLIPS has a folder for each clip, with every frame in input/, and in groundtruth/ the labels of the
scored ones under the same names. As in CDnet, 255 is moving, 0 and 50 are background, and 85 and
170 are not scored.
"""

import argparse
import json
import os
import shutil
import subprocess
import time
from collections.abc import Iterable, Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
from peers import SUBTRACTORS, median_masks, subtractor_masks

VTEST = Path("/usr/share/doc/opencv-doc/examples/data/vtest.avi")
# A model that sees each frame once has learnt little by the end of a shorter clip.
LONG = 100


class Run(NamedTuple):
    report: dict[str, Any]
    seconds: float
    megabytes: float


def run_blws(programs: Path, source: Path, out: Path, *flags: str) -> Run:
    shutil.rmtree(out, ignore_errors=True)
    words = [programs / "blws", "video", source, "--out", out, "--quiet", "--threads", 2, *flags]
    start = time.perf_counter()
    child = subprocess.Popen(list(map(str, words)))
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    if status != 0:
        raise RuntimeError(f"blws failed on {source}")
    report = json.loads((out / "report.json").read_text())
    return Run(report, seconds, usage.ru_maxrss * 1024 / 1e6)


def read_grey(path: Path) -> Any:
    return cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)


def f_measure(masks: Iterable[Any], labels: list[Any]) -> float:
    """Over all scored pixels of a clip. An unscored frame has None for its labels."""
    hits = marked = moving = 0
    for mask, label in zip(masks, labels, strict=True):
        if label is None:
            continue
        found, truth = mask > 0, label > 212
        hits += int(np.count_nonzero(found & truth))
        marked += int(np.count_nonzero(found & (truth | (label < 68))))
        moving += int(np.count_nonzero(truth))
    return 2 * hits / max(marked + moving, 1)


def print_row(name: str, frames: object, scores: Any, note: str = "") -> None:
    best = f"{max(scores):.2f}"
    cells = [f"**{best}**" if f"{score:.2f}" == best else f"{score:.2f}" for score in scores]
    print("| " + " | ".join([name, str(frames), *cells, note]) + " |", flush=True)


def compare_masks(programs: Path, clips: Path, out: Path) -> None:
    columns = ["clip", "frames", "blws", "--live", "median", *SUBTRACTORS, "warning"]
    print("| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")
    rows: list[tuple[int, list[float]]] = []
    for clip in sorted(path.parent for path in clips.glob("*/groundtruth")):
        files = sorted((clip / "input").iterdir())
        truth = {path.stem: path for path in (clip / "groundtruth").iterdir()}
        labels = [read_grey(truth[f.stem]) if f.stem in truth else None for f in files]
        scores, warnings = [], []
        for flags in ((), ("--live",)):
            warnings.append(run_blws(programs, clip / "input", out, *flags).report["warnings"])
            scores.append(f_measure((read_grey(out / f"mask/{f.stem}.png") for f in files), labels))
        frames = [cv2.imread(str(file)) for file in files]
        scores.append(f_measure(median_masks(frames), labels))
        scores += [f_measure(subtractor_masks(name, frames), labels) for name in SUBTRACTORS]
        print_row(clip.name, len(files), scores, "; ".join(warnings[0]))
        # By its labels, not by our warning: such a clip has no background to find.
        if np.mean([np.mean(label > 212) for label in labels if label is not None]) < 0.5:
            rows.append((len(files), scores))
    for name, least in (("mean", 0), (f"mean over {LONG} frames", LONG)):
        if chosen := [scores for length, scores in rows if length > least]:
            print_row(f"{name}, of {len(chosen)}", "", np.mean(chosen, axis=0))


def frames_of(video: Path) -> Iterator[Any]:
    capture = cv2.VideoCapture(str(video))
    while (frame := capture.read()[1]) is not None:
        yield frame


def street(work: Path, size: str, times: int) -> Path:
    video = work / f"street-{size}-{times}.mp4"
    if not video.exists():
        source = ["-i", VTEST, "-s", size, "-preset", "veryfast"]
        if times > 1:
            source = ["-stream_loop", times - 1, "-i", street(work, size, 1), "-c", "copy"]
        subprocess.run(list(map(str, ["ffmpeg", "-v", "error", *source, video])), check=True)
    return video


def knn_rate(video: Path) -> float:
    """With its decoding and clean-up, but writing nothing; for at most fifteen seconds."""
    start = time.perf_counter()
    masks = subtractor_masks("KNN", frames_of(video))
    count = sum(1 for _ in takewhile(lambda _: time.perf_counter() < start + 15, masks))
    return count / (time.perf_counter() - start)


def measure_speed(programs: Path, work: Path) -> None:
    print("\n| size | frames | flags | frames a second | peak MB | KNN's |\n" + "|---" * 6 + "|")
    for size, times, flags in (
        ("320x240", 1, ()),
        ("320x240", 10, ()),
        ("320x240", 1, ("--live",)),
        ("320x240", 10, ("--live",)),
        ("768x576", 1, ()),
        ("1920x1080", 1, ()),
        ("1920x1080", 1, ("--live",)),
    ):
        video = street(work, size, times)
        report, seconds, peak = run_blws(programs, video, work / "out", *flags)
        peer = f"{knn_rate(video):.0f}" if times == 1 and not flags else ""
        cells = [size, report["frames"], "".join(flags), f"{report['frames'] / seconds:.1f}"]
        print("| " + " | ".join(map(str, [*cells, f"{peak:.0f}", peer])) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", type=Path)
    parser.add_argument("results", type=Path)
    parser.add_argument(
        "parts", nargs="*", help="CLIPS, speed or windows; default: speed and windows"
    )
    arguments = parser.parse_args()
    work = arguments.results / "video"
    work.mkdir(parents=True, exist_ok=True)
    cv2.setNumThreads(2)
    for part in arguments.parts or ["speed", "windows"]:
        if part == "speed":
            measure_speed(arguments.programs, work)
        elif part == "windows":
            print(flush=True)
            subprocess.run([arguments.programs / "bench_video", VTEST], check=True)
        elif any(Path(part).glob("*/groundtruth")):
            compare_masks(arguments.programs, Path(part), work / "out")
        else:
            parser.error(f"{part} is not speed, windows or a folder of labelled clips")
    shutil.rmtree(work / "out", ignore_errors=True)


if __name__ == "__main__":
    main()
