/* Trajectories, as the bindings that work in time take them. */
#ifndef LD_BIND_TIME_H
#define LD_BIND_TIME_H

#include "bind/circuit.h"
#include "circuit/time/trajectory.h"

/* From a table { times, orders, values }, which must outlive it. */
ld_trajectory bind_check_trajectory(lua_State *L, int table);

#endif
