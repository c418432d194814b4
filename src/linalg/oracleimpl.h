/* What the oracle shares with the SLEPc solvers behind it. */
#ifndef SPEC_LINALG_ORACLEIMPL_H
#define SPEC_LINALG_ORACLEIMPL_H

#include "linalg/oracle.h"
#include <slepceps.h>

struct SpecOracle {
  MPI_Comm comm;
  PetscInt order;
  char prefix[256];
  Mat shell;
  EPS eps;
  PetscInt blockSize; /* that eps is set up for */
  uint64_t draws;
  const volatile int *interruptFlag;

  /* The search under way. */
  SpecProduct *product;
  void *context;
  SpecOracleRequest request;
  PetscReal least, top;
  PetscInt products, degree;
  PetscBool insists;
  PetscReal leastSteps; /* of Lanczos, counted down */
  PetscBool inLockstep, firstPair, spent, finished;
};

PetscErrorCode SpecOracleCreateShell(SpecOracle *oracle);
/* New approximate eigenvectors, at most as many as the orthonormal start has. */
PetscErrorCode SpecOracleSolveBlock(SpecOracle *oracle, const SpecTall *start, SpecTall **found);
PetscErrorCode SpecOracleSolveLanczos(SpecOracle *oracle, PetscReal *least, PetscReal *residual);

#endif
