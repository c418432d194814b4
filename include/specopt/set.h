/* SpecSet: a closed convex set of distributed vectors, known by its projection.

   Calls are collective. A set references the vectors, matrices and sets that it is made from, and does not copy them:
   the caller may destroy its own handles at once. */
#ifndef SPECOPT_SET_H
#define SPECOPT_SET_H

#include <specopt/base.h>
#include <petscmat.h>

typedef struct _p_SpecSet *SpecSet;

/* Replaces `point` by the nearest point of the set. */
typedef PetscErrorCode SpecSetProjection(Vec point, void *context);
/* The largest t that keeps point + t direction in the set, or PETSC_INFINITY. */
typedef PetscErrorCode SpecSetStepLimit(Vec point, Vec direction, PetscReal *step, void *context);

/* lower <= x <= upper. NULL, or an infinite entry, means no bound. */
SPEC_EXTERN PetscErrorCode SpecSetCreateBox(MPI_Comm comm, Vec lower, Vec upper, SpecSet *set);
/* `limit` may be NULL. */
SPEC_EXTERN PetscErrorCode SpecSetCreateCallback(MPI_Comm comm, SpecSetProjection *project, SpecSetStepLimit *limit,
                                                 void *context, SpecSet *set);
SPEC_EXTERN PetscErrorCode SpecSetDestroy(SpecSet *set);

/* `projection` may be `point`. */
SPEC_EXTERN PetscErrorCode SpecSetProject(SpecSet set, Vec point, Vec projection);
/* For a point of the set, the largest t that keeps point + t direction in it, or PETSC_INFINITY. A set that can't
   tell gives 0. */
SPEC_EXTERN PetscErrorCode SpecSetLongestStep(SpecSet set, Vec point, Vec direction, PetscReal *step);
SPEC_EXTERN PetscErrorCode SpecSetView(SpecSet set, PetscViewer viewer);

#endif
