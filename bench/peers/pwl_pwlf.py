"""python3 pwl_pwlf.py file.csv breakpoints: the time and the error of pwlf's fit with its defaults."""
import sys
import time

import numpy as np
import pwlf

data = np.genfromtxt(sys.argv[1], delimiter=",", names=True)
start = time.perf_counter()
fit = pwlf.PiecewiseLinFit(data["x1"], data["y1"], seed=1)
fit.fit(int(sys.argv[2]) + 1)
print(time.perf_counter() - start, fit.ssr)
