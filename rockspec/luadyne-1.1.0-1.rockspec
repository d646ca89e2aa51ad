rockspec_format = "3.0"
package = "luadyne"
version = "1.1.0-1"
-- `luarocks make` builds the checkout that it is run in and does not read this address.
source = { url = "git+file://." }
description = {
  summary = "Device models from measurements, DC curves and multi-tone spectra",
  detailed = [[
    Canonical piecewise-linear and Chebyshev models of electronic devices, and the DC, small-signal
    and harmonic-balance analysis of circuits built from them.
  ]],
  license = "MIT",
}
dependencies = { "lua >= 5.4, < 5.5", "lpeg >= 1.0" }
external_dependencies = {
  ARPACK = { header = "arpack/arpack.h" },
  FFTW = { header = "fftw3.h" },
  KLU = { header = "suitesparse/klu.h" },
  LAPACKE = { header = "lapacke.h" },
  OPENBLAS = { library = "openblas" },
  ZLIB = { header = "zlib.h" },
}
build = {
  type = "make",
  variables = {
    BUILD = "build/rock",
    CFLAGS = "$(CFLAGS)",
    LUA_INCDIR = "$(LUA_INCDIR)",
    ARPACK_INCDIR = "$(ARPACK_INCDIR)",
    ARPACK_LIBDIR = "$(ARPACK_LIBDIR)",
    FFTW_INCDIR = "$(FFTW_INCDIR)",
    FFTW_LIBDIR = "$(FFTW_LIBDIR)",
    KLU_INCDIR = "$(KLU_INCDIR)",
    KLU_LIBDIR = "$(KLU_LIBDIR)",
    LAPACKE_INCDIR = "$(LAPACKE_INCDIR)",
    LAPACKE_LIBDIR = "$(LAPACKE_LIBDIR)",
    OPENBLAS_INCDIR = "$(OPENBLAS_INCDIR)",
    OPENBLAS_LIBDIR = "$(OPENBLAS_LIBDIR)",
    ZLIB_INCDIR = "$(ZLIB_INCDIR)",
    ZLIB_LIBDIR = "$(ZLIB_LIBDIR)",
    LUADIR = "$(LUADIR)",
    LIBDIR = "$(LIBDIR)",
  },
  copy_directories = { "docs", "examples" },
}
