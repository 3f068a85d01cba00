"""Global minimisation by multi-level single linkage (Rinnooy Kan and Timmer, 1987)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, minimize
from scipy.spatial.distance import pdist

Floats = NDArray[np.float64]

_SAMPLES_PER_ROUND = 40
_KEPT_FRACTION = 0.2
_LINK_QUANTILE = 0.05


def multistart(
    cost: Callable[[Floats], tuple[float, Floats]],
    guess: Floats,
    spread: Floats,
    bounds: Bounds,
    *,
    starts: int,
    iterations: int,
    random: np.random.RandomState,
) -> Floats:
    """The best of at most `starts` runs of L-BFGS-B on `cost`, which gives a value and a gradient.

    The first run starts at `guess`. Each later round draws points around it, `spread` wide, and
    keeps the best fifth of all so far. A kept point starts a run only if no better point or known
    minimum lies near it, so a cluster of points in one basin costs one run.
    """

    def local_search(start: Floats) -> tuple[float, Floats]:
        result = minimize(
            cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": iterations}
        )
        return result.fun, result.x

    minima = [local_search(np.clip(guess, bounds.lb, bounds.ub))]
    samples: list[tuple[float, Floats]] = []
    used: set[int] = set()
    for _ in range(starts):
        if len(minima) == starts:
            break
        drawn = guess + spread * random.standard_normal((_SAMPLES_PER_ROUND, len(guess)))
        samples += [(cost(point)[0], point) for point in np.clip(drawn, bounds.lb, bounds.ub)]
        radius = np.quantile(pdist([point / spread for _, point in samples]), _LINK_QUANTILE)
        ranked = sorted(range(len(samples)), key=lambda i: samples[i][0])
        for i in ranked[: int(_KEPT_FRACTION * len(samples))]:
            value, point = samples[i]
            better = (other for lower, other in samples + minima if lower < value)
            linked = any(np.linalg.norm((other - point) / spread) < radius for other in better)
            if i not in used and not linked and len(minima) < starts:
                used.add(i)
                minima.append(local_search(point))
    return min(minima, key=lambda minimum: minimum[0])[1]
