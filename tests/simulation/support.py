import numpy as np

from gpujump import BackendError
from gpujump.engine.choice import get_backend
from gpujump.simulation.batch import simulate_batch
from gpujump.simulation.design import Design
from gpujump.simulation.schedule import Schedule

EVERYTHING = (
    "drift(mu=0.01, theta=0.05, y0=2, share=0.5) + poisson(rate=2, scale=spot) + count(at=10:00)"
    " + tempered_stable(proposals=5) + diurnal + noise(ar=0.99) + trading(duration=90)"
    " + ticks + lost"
)


def on_the_host():
    try:
        return get_backend("cpu")
    except BackendError:
        return get_backend("numpy")


def draw(design, assets=1, days=1, every="5min", step=None, day="390min", backend=None, **more):
    """A batch. By default there is one Euler step in a return, which is quick."""
    return simulate_batch(
        Design.of(design),
        Schedule.of(every, step=step or every, day=day),
        assets=range(assets) if isinstance(assets, int) else assets,
        days=days,
        backend=backend or on_the_host(),
        **{"seed": 1} | more,
    )


def assert_mean(values, expected):
    """The mean of independent values is within four standard errors of its expectation."""
    values = np.ravel(values).astype(float)
    error = values.std() / np.sqrt(len(values))
    assert abs(values.mean() - expected) <= 4 * error, (
        f"{values.mean()} +/- {error}, not {expected}"
    )
