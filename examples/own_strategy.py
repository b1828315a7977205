"""An hp strategy of one's own. Score it against the optimum and the published strategies with

hpafem verify scores --configfile examples/own_strategy.yaml
"""

import numpy as np

import hpafem as hp
from hpafem import strategies


def strategy(state):
    """Raise the degree where the last two coefficients fall fast, and bisect elsewhere."""
    marked = state.indicators >= 0.5 * state.indicators.max()
    rows = np.arange(len(marked))
    last = state.coefficients[rows, state.degrees]
    before = state.coefficients[rows, state.degrees - 1]
    smooth = (last < 0.25 * before) & (state.degrees < state.degree_limit)
    return marked & ~smooth, state.degrees + (marked & smooth)


if __name__ == "__main__":
    print(strategies.run(hp.Problem(hp.Mesh.l_shape(), source=1.0), strategy, rtol=1e-3))
