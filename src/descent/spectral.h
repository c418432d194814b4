/* What `spg` and `ispg` share: their state and options, the feasible set, the spectral step and the residual. */
#ifndef SPEC_DESCENT_SPECTRAL_H
#define SPEC_DESCENT_SPECTRAL_H

#include "descent/passes.h"
#include "descent/types.h"
#include "sets/setimpl.h"

#define SPEC_SHORT_STEPS 5

/* The start of tao->data. */
typedef struct {
  SpecSPGVariant variant;
  SpecStepRule rule;
  SpecResidual residual;
  NormType norm;
  PetscReal leastStep, greatestStep; /* alpha_min and alpha_max */

  SpecSearch search;
  SpecSet set; /* of this solve, with TAO's bounds; NULL for the whole space */
  Vec target;  /* the first trial point, where it has to be known before the iterate is judged */

  PetscReal step; /* alpha_k */
  PetscBool stepGiven;
  PetscReal shortSteps[SPEC_SHORT_STEPS], threshold; /* of the adaptive rule */
} SpecSpectral;

/* Allocates tao->data, of `size` bytes, and sets the defaults. */
PetscErrorCode SpecSpectralCreate(Tao tao, size_t size);
PetscErrorCode SpecSpectralDestroy(Tao tao);
PetscErrorCode SpecSpectralSetFromOptions(Tao tao, SpecOptionItems PetscOptionsObject);
PetscErrorCode SpecSpectralView(Tao tao, PetscViewer viewer);

/* Sets `set` from the bounds and the attached set. */
PetscErrorCode SpecSpectralGatherSet(Tao tao);
PetscErrorCode SpecSpectralFirstStep(Tao tao);
/* Step 3 of the SPG paper's Algorithm 2.1, after a search. */
void SpecSpectralNextStep(Tao tao);
/* Reports the iterate, with a residual from `target` if `aimed`, and else from the sums of the last step. */
PetscErrorCode SpecSpectralReport(Tao tao, PetscBool aimed);
/* Makes `target` the first trial point. */
PetscErrorCode SpecSpectralLeaveForTarget(Tao tao);

#endif
