/* One set of each kind, with a measure of violation that does not use its projection. */
#ifndef SPEC_TESTS_SETS_SAMPLES_H
#define SPEC_TESTS_SETS_SAMPLES_H

#include "cones/cone.h"
#include <specopt/set.h>

typedef enum {
  BOX,
  BALL,
  SIMPLEX,
  HALF_SPACE,
  AFFINE,
  SYMMETRIC,
  SEMIDEFINITE,
  DOMINANT,
  CONES,
  PRODUCT,
  CALLBACK,
  INTERSECTION
} Kind;

typedef struct {
  Kind kind;
  PetscInt length;
  PetscReal scale; /* of the set's data */
  SpecCone cone;
  Kind members[3];
} Sample;

PetscErrorCode SampleCreate(MPI_Comm comm, Sample sample, SpecSet *set);
/* About the distance to the set, or at most 0 inside it. */
PetscErrorCode SampleViolation(Sample sample, Vec point, PetscReal *violation);

/* Normal entries times `scale`, the same on any number of ranks. */
PetscErrorCode RandomVector(MPI_Comm comm, PetscInt length, PetscInt seed, PetscReal scale, Vec *vector);
PetscErrorCode VectorOf(MPI_Comm comm, PetscInt length, const PetscReal *values, Vec *vector);
PetscErrorCode Distance(Vec left, Vec right, PetscReal *distance);

#endif
