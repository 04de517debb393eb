import runpy
from pathlib import Path

import numpy as np
import pytest

import blws

REPORTED = Path(__file__).resolve().parents[3] / "shared/reports/kinds.py"


def f_measure(masks, truth):
    found = np.array(masks) > 0
    return 2 * (found & truth).sum() / (found.sum() + truth.sum())


def walk(frames=80, dtype=np.uint8):
    random = np.random.default_rng(0)
    scene = np.kron(random.uniform(70, 180, (12, 16, 3)), np.ones((4, 4, 1)))
    truth = np.zeros((frames, 48, 64), bool)
    for t in range(frames):
        truth[t, 20:32, 3 * t % 54 : 3 * t % 54 + 10] = True
    film = np.where(truth[..., None], 20, scene) + random.normal(0, 2, (frames, 48, 64, 3))
    return film.round().astype(dtype), truth, scene


@pytest.mark.skipif(not REPORTED.exists(), reason=f"no test data at {REPORTED}")
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("calm", {}),
        ("shaking_camera", {}),
        ("porch_light", {}),
        ("tiny_objects", {"side": 2}),
        ("tiny_objects", {"side": 3}),
        ("resting_animal", {"rest": 45}),
        ("resting_animal", {"rest": 150}),
        ("dark_animal", {}),
        ("colour_only", {}),
        ("clock_overlay", {}),
    ],
)
def test_each_reported_kind_of_footage_is_masked(kind, settings, seed):
    frames, truth = runpy.run_path(str(REPORTED))[kind](seed, **settings)
    region = np.indices(truth.shape[1:])[0] >= 14 if kind == "clock_overlay" else None
    model = blws.BackgroundModel(region=region).fit(frames)
    scored = slice(250, 250 + settings["rest"]) if kind == "resting_animal" else slice(None)
    assert f_measure([model.mask(frame) for frame in frames[scored]], truth[scored]) > 0.85
    assert model.report.misfit is None


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float64])
def test_apply_gives_each_frame_its_mask_at_once(dtype):
    frames, truth, scene = walk(dtype=dtype)
    model = blws.BackgroundModel()
    masks = [model.apply(frame[..., ::-1]) for frame in frames]
    assert (masks[0].dtype, masks[0].shape, np.max(masks)) == (np.uint8, (48, 64), 255)
    assert f_measure(masks[20:], truth[20:]) > 0.95
    assert np.abs(model.background()[..., ::-1] - scene).max() < 4
    assert np.abs(model.background(frames[5, ..., ::-1] * 1.1)[..., ::-1] - 1.1 * scene).max() < 5
    assert (model.report.frames, model.report.coloured) == (80, True)


def test_fit_warns_of_a_moving_camera_and_starts_afresh():
    wall = np.kron(np.random.default_rng(1).uniform(0, 255, (15, 30)), np.ones((8, 8)))
    model = blws.BackgroundModel(min_size=4)
    with pytest.warns(blws.DataWarning, match="camera moves"):
        model.fit(wall[:, t : t + 160] for t in range(40))
    frames, truth, _ = walk()
    assert f_measure([model.fit(frames).mask(frames[9])], truth[9:10]) > 0.95


def test_bad_frames_and_options_are_named():
    model = blws.BackgroundModel()
    for call, words in [
        (lambda: model.mask(np.ones((4, 5))), "has not learnt"),
        (lambda: model.fit([]), "no frames"),
        (lambda: model.apply(np.ones((9, 48, 64))), "height, width"),
        (lambda: model.apply(np.ones((4, 5), complex)), "complex"),
        (lambda: model.fit([np.ones((4, 5)), np.ones((5, 4))]), "those before it had"),
        (lambda: model.apply(np.full((4, 5), np.inf)), "is inf"),
        (lambda: blws.BackgroundModel(min_size=-1), "min_size is -1"),
        (lambda: blws.BackgroundModel(region=np.ones((2, 2))).apply(np.ones((4, 5))), "2 x 2"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()
