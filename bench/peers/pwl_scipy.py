"""python3 pwl_scipy.py gan.csv boundaries goal seconds: SciPy's least_squares from random starts, until the error
reaches the goal or the time is up.
Prints the time, the least error and the number of starts of the median of five runs.

The peer is given what a careful user would: scaled data, the exact Jacobian, and starts whose boundaries pass through
the data and whose coefficients come from a linear fit."""
import sys
import time

import numpy as np
from scipy.optimize import least_squares

data = np.genfromtxt(sys.argv[1], delimiter=",", names=True)
count, goal, allowed = int(sys.argv[2]), float(sys.argv[3]), float(sys.argv[4])
u, v = ((data[name] - data[name].mean()) / data[name].std() for name in ("vg", "vd"))
scale = data["id_meas"].std()
y = data["id_meas"] / scale


def distances(angle, offset):
    return np.outer(u, np.cos(angle)) + np.outer(v, np.sin(angle)) - offset


def basis(distance):
    return np.column_stack([np.ones_like(u), u, v, np.abs(distance)])


def residual(p):
    return basis(distances(p[:count], p[count : 2 * count])) @ p[2 * count :] - y


def jacobian(p):
    distance = distances(p[:count], p[count : 2 * count])
    slope = np.sign(distance) * p[-count:]
    return np.column_stack([slope * distances(p[:count] + np.pi / 2, 0), -slope, basis(distance)])


def multistart(seed):
    random = np.random.default_rng(seed)
    start, least, starts = time.perf_counter(), np.inf, 0
    while least > goal and time.perf_counter() - start < allowed:
        angle, through = random.uniform(0, np.pi, count), random.integers(len(y), size=count)
        offset = u[through] * np.cos(angle) + v[through] * np.sin(angle)
        linear = np.linalg.lstsq(basis(distances(angle, offset)), y, rcond=None)[0]
        result = least_squares(residual, np.concatenate([angle, offset, linear]), jacobian, method="lm", max_nfev=200)
        least, starts = min(least, 2 * result.cost * scale**2), starts + 1
    return time.perf_counter() - start, least, starts


print(*sorted(multistart(seed) for seed in range(1, 6))[2])
