"""The product of two three-tone spectra, as two-sided arrays of 7 x 7 x 11, in SciPy.

Prints the median seconds of its direct and its FFT convolution, and one phasor of the product.
"""

import timeit

import numpy as np
from scipy import signal

k1, k2, k3 = np.meshgrid(np.arange(-3, 4), np.arange(-3, 4), np.arange(-5, 6), indexing="ij")
order = abs(k1) + abs(k2) + abs(k3)
kept = order <= 5
a = np.where(kept, 0.5**order, 0).astype(complex)
b = np.where(kept, 0.3**order, 0).astype(complex)

for method in ("direct", "fft"):
    product = lambda: signal.convolve(a, b, mode="same", method=method) * kept
    print(np.median(timeit.repeat(product, number=20, repeat=25)) / 20)
print(2 * product()[2, 3, 6].real)
