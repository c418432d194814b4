/* A symmetric matrix spread by rows, as a sparse part plus a dense part, and proofs that it is semidefinite. */
#ifndef SPEC_LINALG_SYMMETRIC_H
#define SPEC_LINALG_SYMMETRIC_H

#include "linalg/pattern.h"

/* Owns nothing. */
typedef struct {
  SpecPattern *pattern;
  const PetscReal *values;
  Mat dense; /* or NULL */
} SpecSymmetric;

/* A SpecProduct, whose context is a SpecSymmetric. */
PetscErrorCode SpecSymmetricMultiply(void *symmetric, const SpecTall *vectors, SpecTall *result);
/* The largest absolute row sum, which bounds every eigenvalue. */
PetscErrorCode SpecSymmetricNorm(const SpecSymmetric *symmetric, PetscReal *norm);
/* Whether S + shift I has a Cholesky factorisation: dense, or sparse by MUMPS. *tried is false where one would cost
   too much. */
PetscErrorCode SpecSymmetricTryCholesky(const SpecSymmetric *symmetric, PetscReal shift, PetscBool *tried,
                                        PetscBool *definite);
/* The least eigenvalue by Lanczos from a fresh random start. An eigenvalue lies within *error of *least. */
PetscErrorCode SpecSymmetricLanczos(const SpecSymmetric *symmetric, PetscReal tolerance, PetscReal deadline,
                                    PetscReal *least, PetscReal *error);

#endif
