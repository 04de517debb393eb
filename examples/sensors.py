"""Fills the gaps in a set of sensors and plots one of them: python sensors.py PICTURE.png"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import blws


def main(picture: str) -> None:
    random = np.random.default_rng(0)
    hours = np.arange(400)
    causes = np.column_stack([np.sin(hours / 11), np.cos(hours / 29), hours / 200])
    truth = causes @ random.normal(size=(3, 12)) * np.logspace(0, 3, 12) + 50
    readings = truth + 0.2 * truth.std(axis=0) * random.normal(size=truth.shape)
    readings[random.random(truth.shape) < 0.2] = np.nan
    readings[150:250, 0] = np.nan

    model = blws.complete(readings)

    fill, sd = model.predict(hours, 0), model.uncertainty(hours, 0)
    plt.fill_between(
        hours,
        fill - 1.96 * sd,
        fill + 1.96 * sd,
        where=np.isnan(readings[:, 0]),
        alpha=0.3,
        label="95% interval",
    )
    plt.plot(hours, readings[:, 0], "k.", label="readings")
    plt.plot(hours, fill, label=f"the {model.model} model")
    plt.xlabel("hour")
    plt.legend()
    plt.savefig(picture)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "sensors.png")
