/* The dense term of a spread block, for every kind of Q. */
#ifndef SPEC_CONIC_QUADRATIC_H
#define SPEC_CONIC_QUADRATIC_H

#include "conic/problem.h"

static inline PetscBool SpecTermIsPresent(const SpecDenseTerm *term)
{
  return (PetscBool)(term->kind != SPEC_Q_NONE || term->cost);
}

/* image = Q(matrix), in another matrix. */
PetscErrorCode SpecTermApply(const SpecDenseTerm *term, Mat matrix, Mat image);
/* Forms term->linear = C - Q(G), which stays NULL if both are absent, and term->constant. */
PetscErrorCode SpecTermExpand(SpecDenseTerm *term);
/* The term's value at X, and its gradient Q(X - G) + C. */
PetscErrorCode SpecTermEvaluate(SpecDenseTerm *term, const SpecMatrixValue *x, PetscReal *value, Mat gradient);

#endif
