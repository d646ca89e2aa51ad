"""python3 pwl_numpy.py: seconds for NumPy to evaluate two inputs and six boundaries on 100,000 points,
in the faster of two natural forms."""
import timeit

import numpy as np

random = np.random.default_rng(1)
x = random.random((2, 100000))
a, B, alpha, beta, c = 0.5, random.random(2), random.random((6, 2)), random.random(6), random.random(6)


def by_matrices():
    return a + B @ x + c @ np.abs(alpha @ x - beta[:, None])


def by_terms():
    y = a + B[0] * x[0] + B[1] * x[1]
    for k in range(6):
        y += c[k] * np.abs(alpha[k, 0] * x[0] + alpha[k, 1] * x[1] - beta[k])
    return y


print(min(np.median(timeit.repeat(form, number=1, repeat=200)) for form in (by_matrices, by_terms)))
