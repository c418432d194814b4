#include "models/correlation.h"
#include "linalg/rows.h"

PetscErrorCode SpecCorrelationDescribe(const SpecCorrelation *model, SpecConic conic)
{
  PetscInt order, first, end, block;

  PetscFunctionBegin;
  PetscCall(MatGetSize(model->target, &order, NULL));
  PetscCall(MatGetOwnershipRange(model->target, &first, &end));
  PetscCall(SpecConicAddBlock(conic, SPEC_CONE_PSD, order, &block));
  PetscCall(SpecConicSetTarget(conic, block, model->target));
  if (model->hadamard) PetscCall(SpecConicSetQuadraticHadamard(conic, block, model->hadamard));
  else if (model->congruence) PetscCall(SpecConicSetQuadraticCongruence(conic, block, model->congruence));
  else PetscCall(SpecConicSetQuadraticIdentity(conic, block, 1));
  PetscCall(SpecConicAddConstraints(conic, order, NULL));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(SpecConicAddEntry(conic, i, block, i, i, 1));
    PetscCall(SpecConicSetConstraintRange(conic, i, 1, 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecCorrelationGetAnswer(SpecConic conic, Mat *answer)
{
  SpecRows rows;

  PetscFunctionBegin;
  PetscCall(SpecConicGetMatrix(conic, 0, answer));
  PetscCall(SpecRowsSymmetrise(*answer));
  PetscCall(SpecRowsView(*answer, &rows));
  for (PetscInt i = 0; i < rows.count; i++) rows.values[i + (size_t)(rows.first + i) * (size_t)rows.count] = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}
