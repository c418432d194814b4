#include "io/named_layout.h"

const char *SpecNamedHeading(const SpecNaming *naming, SpecNamedSection section)
{
  static const char *const headings[SPEC_NAMED_SECTIONS] = {"[values]",     "[multipliers]",   "[reduced costs]",
                                                            "[activities]", "[unbounded ray]", "[infeasible ray]"};
  /* Each section stands beside its mirror image. */
  return headings[naming->dualised ? section ^ 1 : section];
}

PetscReal SpecNamedSign(const SpecProblem *problem, const SpecNaming *naming, SpecNamedSection section)
{
  if (naming->dualised) return section == SPEC_NAMED_VALUES ? -problem->sense : 1;
  return section == SPEC_NAMED_MULTIPLIERS || section == SPEC_NAMED_REDUCED_COSTS ? problem->sense : 1;
}

PetscErrorCode SpecNamedBlockStarts(const SpecProblem *problem, const SpecNaming *naming, PetscInt **starts)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(problem->blockCount + 1, starts));
  for (PetscInt b = 0; b < problem->blockCount; b++) {
    const SpecCone cone = problem->blocks[b].cone;

    PetscCheck(SpecConeParts(cone) == 1, problem->comm, PETSC_ERR_SUP, "only real blocks can be named");
    (*starts)[b + 1] = (*starts)[b] + (SpecConeIsMatrix(cone) ? 1 : cone.order);
  }
  PetscCheck((*starts)[problem->blockCount] == naming->variables.count &&
                 problem->constraintCount == naming->constraints.count,
             problem->comm, PETSC_ERR_ARG_SIZ, "the names do not match the problem");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecNamingClear(SpecNaming *naming)
{
  PetscFunctionBegin;
  PetscCall(SpecNamesClear(&naming->variables));
  PetscCall(SpecNamesClear(&naming->constraints));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecNamingDestroy(void *naming)
{
  PetscFunctionBegin;
  if (naming) PetscCall(SpecNamingClear(naming));
  PetscCall(PetscFree(naming));
  PetscFunctionReturn(PETSC_SUCCESS);
}
