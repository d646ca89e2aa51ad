/* The handles of luadyne.core.frequencies, which the other bindings take too. */
#ifndef LD_BIND_SPECTRAL_H
#define LD_BIND_SPECTRAL_H

#include "bind/bind.h"
#include "spectral/convolution.h"
#include "spectral/sampler.h"

#define BIND_SET "set kernel"         /* an ld_frequencies */
#define BIND_TABLES "index tables"    /* a bind_tables */
#define BIND_SAMPLER "sampler kernel" /* an ld_sampler */

typedef struct {
  ld_convolution convolution;
  double *workspace;
} bind_tables;

/* The data of an array that holds one spectrum. */
const double *bind_check_spectrum(lua_State *L, int index, const ld_frequencies *set);

#endif
