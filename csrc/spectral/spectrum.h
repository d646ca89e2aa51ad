/* What is done to a spectrum one phasor at a time: filtering, summing, and moving to another set.
 */
#ifndef LD_SPECTRUM_H
#define LD_SPECTRUM_H

#include "spectral/frequencies.h"

/* y = (re + j im) x, with a gain for each frequency. At DC only its real part acts. */
void ld_spectrum_filter(const ld_frequencies *set, const double *x, const double *re,
                        const double *im, double *y);

/* The waveform Re Σ x_f exp(2πj hz_f t). */
double ld_spectrum_at_time(const ld_frequencies *set, const double *x, double time);

/* Copies the mixing products that two sets share, for `rows` spectra, and zeroes the others. Tone t
   of the first set is number tones[t] of the second, counted from 1; 0 if it has no such tone. */
void ld_spectra_transfer(const ld_frequencies *from, const ld_frequencies *to, const int *tones,
                         size_t rows, const double *source, double *target);

/* Spectra on DC and `harmonics` harmonics of `base` hz, and on a set whose frequencies are such
   harmonics too. Spreading puts each on the product of lowest order; gathering sums the products.
 */
ld_status ld_spectra_spread(const ld_frequencies *set, double base, int harmonics, size_t rows,
                            const double *source, double *target);
void ld_spectra_gather(const ld_frequencies *set, double base, int harmonics, size_t rows,
                       const double *source, double *target);

#endif
