#include "conic/lowrank/state.h"

static PetscErrorCode CreateCandidate(const SpecLowRank *solver, SpecCandidate **candidate)
{
  PetscFunctionBegin;
  PetscCall(SpecCandidateCreate(solver->conic->problem, candidate));
  PetscCall(SpecPointDestroy(&(*candidate)->x));
  PetscCall(SpecPointDuplicate(solver->x, &(*candidate)->x));
  PetscCall(VecCopy(solver->lagrangian.y, (*candidate)->y));
  (*candidate)->leastSlack = solver->estimate.leastSlack;
  (*candidate)->notes[SPEC_NOTE_PENALTY] = solver->lagrangian.penalty;
  (*candidate)->notes[SPEC_NOTE_WORK] = (PetscReal)solver->work;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecLowRankOffer(SpecLowRank *solver)
{
  SpecCandidate *candidate;

  PetscFunctionBegin;
  PetscCall(CreateCandidate(solver, &candidate));
  PetscCall(SpecConicOffer(solver->conic, &candidate, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where there is no feasible point, the multipliers march along a Farkas ray. */
PetscErrorCode SpecLowRankOfferRay(SpecLowRank *solver, SpecStatus claim)
{
  SpecCandidate *ray;

  PetscFunctionBegin;
  PetscCall(CreateCandidate(solver, &ray));
  if (claim == SPEC_INFEASIBLE) PetscCall(VecAXPY(ray->y, -1, solver->lastMultipliers));
  PetscCall(SpecConicOfferRay(solver->conic, claim, &ray));
  PetscFunctionReturn(PETSC_SUCCESS);
}
