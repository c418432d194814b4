#include "descent/types.h"

static const char setKey[] = "SpecFeasibleSet", scalingKey[] = "SpecScaling";

PetscErrorCode SpecTaoRegister(void)
{
  PetscFunctionBegin;
  PetscCall(TaoRegister(SPEC_TAO_SPG, SpecTaoCreateSPG));
  PetscCall(TaoRegister(SPEC_TAO_ISPG, SpecTaoCreateISPG));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PetscDLLibraryRegister_specopt(void)
{
  return SpecTaoRegister();
}

PetscErrorCode SpecTaoSetFeasibleSet(Tao tao, SpecSet set)
{
  return PetscObjectCompose((PetscObject)tao, setKey, (PetscObject)set);
}

PetscErrorCode SpecTaoGetFeasibleSet(Tao tao, SpecSet *set)
{
  return PetscObjectQuery((PetscObject)tao, setKey, (PetscObject *)set);
}

PetscErrorCode SpecTaoSetScaling(Tao tao, Vec diagonal)
{
  return PetscObjectCompose((PetscObject)tao, scalingKey, (PetscObject)diagonal);
}

PetscErrorCode SpecTaoGetScaling(Tao tao, Vec *diagonal)
{
  return PetscObjectQuery((PetscObject)tao, scalingKey, (PetscObject *)diagonal);
}
