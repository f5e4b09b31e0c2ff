import mlgum
import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def sensor():
    """y = 2a + b, read with a noise of 0.05."""
    random = np.random.default_rng(1)
    rows = pd.DataFrame(random.uniform(0, 10, (3000, 2)), columns=["a", "b"])
    return rows.assign(y=2 * rows.a + rows.b + random.normal(0, 0.05, len(rows)))


@pytest.fixture
def audit(sensor):
    def run(model, **more):
        settings = {
            "measurand": "y",
            "calibration": {"data": sensor, "level_width": 1.0},
            "inputs": {"a": {"value": 5, "u": 0.3}, "b": {"value": 4, "u": 0.8}},
            "propagation": {"draws": 100_000},
        }
        return mlgum.audit(model=model, **settings | more)

    return run


@pytest.fixture
def pmfs():
    def make(count):
        random = np.random.default_rng(2)
        p = random.dirichlet([0.5] * 3, count)
        truth = (p.cumsum(axis=1) < random.random((count, 1))).sum(axis=1).clip(max=2)
        classes = np.array(["crop", "forest", "water"])
        return pd.DataFrame(p, columns=classes).assign(
            truth=classes[truth], tile=np.arange(count) % 23
        )

    return make
