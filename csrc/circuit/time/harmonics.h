/* The Fourier series of the last period of a trajectory, from `start` on. */
#ifndef LD_HARMONICS_H
#define LD_HARMONICS_H

#include "circuit/time/trajectory.h"

/* For each value, a spectrum of DC and the first `harmonics` peak phasors. */
ld_status ld_trajectory_harmonics(ld_arena *scratch, const ld_trajectory *path, double start,
                                  int harmonics, double *spectra);

#endif
