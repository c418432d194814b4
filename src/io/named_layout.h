/* What the writer and the reader of named solutions share. */
#ifndef SPEC_IO_NAMED_LAYOUT_H
#define SPEC_IO_NAMED_LAYOUT_H

#include "io/named.h"

typedef enum {
  SPEC_NAMED_VALUES,
  SPEC_NAMED_MULTIPLIERS,
  SPEC_NAMED_REDUCED_COSTS,
  SPEC_NAMED_ACTIVITIES,
  SPEC_NAMED_UNBOUNDED_RAY,
  SPEC_NAMED_INFEASIBLE_RAY,
  SPEC_NAMED_SECTIONS
} SpecNamedSection;

/* Sections are named for what they are to the SpecConic; the heading and the sign are those of the file's problem. */
const char *SpecNamedHeading(const SpecNaming *naming, SpecNamedSection section);
PetscReal SpecNamedSign(const SpecProblem *problem, const SpecNaming *naming, SpecNamedSection section);
/* A new array with the number of each block's first name, and then the count of all. */
PetscErrorCode SpecNamedBlockStarts(const SpecProblem *problem, const SpecNaming *naming, PetscInt **starts);

#endif
