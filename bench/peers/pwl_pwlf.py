"""python3 pwl_pwlf.py file.csv breakpoints: the time and the error of pwlf's fit with its defaults.
It is stopped after a minute, with the least error that it had seen; a third number is then 1."""
import sys
import time

import numpy as np
import pwlf

ALLOWED_SECONDS = 60


class Stoppable(pwlf.PiecewiseLinFit):
    least = np.inf

    def fit_with_breaks_opt(self, breakpoints):
        if time.perf_counter() - start > ALLOWED_SECONDS:
            print(ALLOWED_SECONDS, self.least, 1)
            sys.exit()
        error = super().fit_with_breaks_opt(breakpoints)
        self.least = min(self.least, float(error))
        return error


data = np.genfromtxt(sys.argv[1], delimiter=",", names=True)
start = time.perf_counter()
fit = Stoppable(data["x1"], data["y1"], seed=1)
fit.fit(int(sys.argv[2]) + 1)
print(time.perf_counter() - start, fit.ssr)
