/* Runs the laws of a circuit's devices: on rows of samples, at one point, or along a series. */
#ifndef LD_DEVICES_H
#define LD_DEVICES_H

#include "circuit/circuit.h"

size_t ld_group_scratch(const ld_group *group); /* doubles that ld_group_batch needs */

/* The rows that a group's model works on, with `samples` numbers for each instance. */
ld_batch ld_group_batch(const ld_group *group, size_t samples, const double *controls,
                        double *flows, double *slopes, double *scratch);

/* Each control, flow and slope has a row of `samples` numbers. With `memory`, which has two rows
   for each junction and is at first infinite, the junctions are limited; returns whether any was.
   The controls are changed on the way, and put back. */
bool ld_circuit_evaluate(const ld_circuit *circuit, size_t samples, double *controls, double *flows,
                         double *slopes, double *memory, double *scratch);

/* The voltage across a junction in x, for the instance whose controls are `stride` apart. */
static inline double ld_junction_voltage(const ld_pair *controls, int stride, const ld_junction *j,
                                         const double *x) {
  return j->sign * ld_across(x, controls[j->input * stride]) +
         j->other_sign * ld_across(x, controls[j->other * stride]);
}

/* The devices at one point after another, as Newton's method takes them. */
typedef struct {
  const ld_circuit *circuit;
  double *controls, *flows, *slopes, *memory;
  ld_batch *batches; /* for each group, laid out once */
} ld_devices;

typedef enum { LD_FLOWS_ONLY, LD_WITH_SLOPES, LD_LIMITING } ld_evaluation;

ld_status ld_devices_make(ld_arena *arena, const ld_circuit *circuit, ld_devices *devices);

/* Returns whether a junction was limited. */
bool ld_devices_evaluate(ld_devices *devices, const double *x, ld_evaluation how);

/* The junctions are next limited from their voltages in x; or, if that is NULL, from their knees.
 */
void ld_devices_limit_from(ld_devices *devices, const double *x);

/* The devices at a series of points, a batch at a time. */
enum { LD_SURVEY_POINTS = 32 };
typedef struct {
  const ld_circuit *circuit;
  size_t count; /* of the points last taken, and so of the numbers in each row below */
  double *controls, *flows, *slopes, *scratch;
} ld_survey;

ld_status ld_survey_make(ld_arena *arena, const ld_circuit *circuit, ld_survey *survey);

/* Takes the first of `left` points, each of ground and the unknowns, as far as a batch goes. */
void ld_survey_take(ld_survey *survey, size_t left, const double *x);

#endif
