/* What the bindings of the analyses share. */
#ifndef LD_BIND_CIRCUIT_H
#define LD_BIND_CIRCUIT_H

#include "bind/bind.h"
#include "circuit/circuit.h"

#define BIND_CIRCUIT "circuit kernel" /* an ld_circuit */

/* A failure that Lua can explain by name: pushes nil and { cause, unknown, flow, frequency }. */
int bind_push_failure(lua_State *L, ld_status status, ld_culprit culprit);

/* The bound in a table's field `work`. */
ld_work bind_check_work(lua_State *L, int table, const bind_monitor *monitor);

/* Pushes a table for the results, or nil and a failure, with the `work` spent. Returns how many. */
int bind_finish(lua_State *L, ld_status status, ld_culprit culprit, const ld_work *work);

#endif
