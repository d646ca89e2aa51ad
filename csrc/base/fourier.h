/* FFTW, with its planner made safe for several threads. Plans are estimated, not measured, so the
   same call always rounds the same way. */
#ifndef LD_FOURIER_H
#define LD_FOURIER_H

#include <complex.h>

#include "base/arena.h"
#include <fftw3.h>

/* Hands a new plan, which may be NULL for failure, to an arena. */
ld_status ld_own_plan(ld_arena *arena, fftw_plan plan);

#endif
