/* The linear system of a face F of the candidates W, the paper's (70) in the form that stays sparse:

     [ G     W_F'     ] [ r ]   [ top    ]
     [ W_F   -sigma   ] [ z ] = [ bottom ]

   sigma is diagonal. */
#ifndef SPEC_SETS_POLYHEDRON_SYSTEM_H
#define SPEC_SETS_POLYHEDRON_SYSTEM_H

#include "sets/polyhedron/shortlist.h"
#include "sets/polyhedron/metric.h"

typedef struct SpecFaceSystem SpecFaceSystem;

PetscErrorCode SpecFaceSystemCreate(Vec layout, SpecFaceSystem **system);
PetscErrorCode SpecFaceSystemDestroy(SpecFaceSystem **system);
/* Needed whenever the candidates or the metric have changed. Both are borrowed. */
PetscErrorCode SpecFaceSystemReset(SpecFaceSystem *system, const SpecShortlist *candidates, const SpecMetric *metric);
/* Factorises, unless the face and sigma are those of the last call. *usable is false if rounding made it singular. */
PetscErrorCode SpecFaceSystemSet(SpecFaceSystem *system, const signed char *face, const PetscReal *sigma,
                                 PetscBool *usable);
/* `bottom` and z are by candidate; z is 0 off the face. */
PetscErrorCode SpecFaceSystemSolve(SpecFaceSystem *system, Vec top, const PetscReal *bottom, Vec r, PetscReal *z);
PetscInt SpecFaceSystemFactorisations(const SpecFaceSystem *system);

#endif
