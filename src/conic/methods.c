#include "conic/methods.h"
#include "base/fault.h"
#include "conic/dense/dense.h"
#include "conic/interior/interior.h"
#include "conic/bundle/method.h"
#include "conic/lowrank/method.h"

static const SpecMethod *const METHODS[] = {
    &SpecLowRankMethod,
    &SpecDenseMethod,
    &SpecBundleMethod,
    &SpecInteriorMethod,
    NULL,
};

static const SpecMethod *FindMethod(const char *name)
{
  for (const SpecMethod *const *method = METHODS; *method; method++)
    if (!strcmp((*method)->name, name)) return *method;
  return NULL;
}

PetscErrorCode SpecCheckMethodName(MPI_Comm comm, const char *name)
{
  char names[128] = "auto";

  PetscFunctionBegin;
  for (const SpecMethod *const *method = METHODS; *method; method++) {
    PetscCall(PetscStrlcat(names, ", ", sizeof(names)));
    PetscCall(PetscStrlcat(names, (*method)->name, sizeof(names)));
  }
  SpecRefuseUnless(!strcmp(name, "auto") || FindMethod(name), comm, "unknown method '%s': the methods are %s", name,
                   names);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecRunMethods(SpecConic conic)
{
  const char *saved = conic->snapshots.origin.method;
  const SpecMethod *chosen = FindMethod(strcmp(conic->method, "auto") != 0 ? conic->method : saved);
  const char *obstacle = "it is of no kind that a method takes";

  PetscFunctionBegin;
  if (chosen) PetscCall(chosen->accepts(conic->problem, &obstacle));
  else
    for (const SpecMethod *const *method = METHODS; *method && obstacle; method++)
      PetscCall((chosen = *method)->accepts(conic->problem, &obstacle));
  SpecRefuseUnless(!obstacle, conic->problem->comm, "method %s can't solve this problem: %s", conic->method, obstacle);
  conic->result.method = chosen->name;
  conic->resumed = (PetscBool)(conic->start && !strcmp(chosen->name, saved));
  if (SpecConicIsRunning(conic)) PetscCall(chosen->solve(conic));
  PetscFunctionReturn(PETSC_SUCCESS);
}
