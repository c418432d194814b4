/* The nearest correlation matrix: minimise 1/2 <X - G, Q (X - G)> over semidefinite X with a unit diagonal. */
#ifndef SPEC_MODELS_CORRELATION_H
#define SPEC_MODELS_CORRELATION_H

#include <specopt/conic.h>

/* Symmetric matrices, of which at most one weight is set. */
typedef struct {
  Mat target, hadamard, congruence;
} SpecCorrelation;

/* Describes the problem to a new SpecConic. */
PetscErrorCode SpecCorrelationDescribe(const SpecCorrelation *model, SpecConic conic);
/* The answer, exactly symmetric and with exactly 1 on its diagonal. The caller destroys it. */
PetscErrorCode SpecCorrelationGetAnswer(SpecConic conic, Mat *answer);

#endif
