/* What is done to a spectrum one phasor at a time. */
#ifndef LD_SPECTRUM_H
#define LD_SPECTRUM_H

#include "spectral/frequencies.h"

/* y = (re + j im) x, with a gain for each frequency. At DC only its real part acts. */
void ld_spectrum_filter(const ld_frequencies *set, const double *x, const double *re,
                        const double *im, double *y);

/* The waveform Re Σ x_f exp(2πj hz_f t) at each of `count` times. */
void ld_spectrum_waveform(const ld_frequencies *set, const double *x, size_t count,
                          const double *times, double *values);

#endif
