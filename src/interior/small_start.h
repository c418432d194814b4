/* The starting point of a small problem. */
#ifndef SPEC_INTERIOR_SMALL_START_H
#define SPEC_INTERIOR_SMALL_START_H

#include "interior/path.h"
#include "interior/small.h"

/* Moves a new path to a central point that follows any scaling of the data. It rests on guesses at the magnitudes of
   each variable, `sizes`, and of the objective, `energy`. */
PetscErrorCode SpecSmallStart(const SpecSmallProblem *problem, SpecPath *path, PetscReal *sizes, PetscReal *energy);

#endif
