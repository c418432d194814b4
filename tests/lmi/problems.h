/* Small matrix inequalities for the tests, kept as dense matrices so that answers can be checked apart. */
#ifndef SPEC_TESTS_LMI_PROBLEMS_H
#define SPEC_TESTS_LMI_PROBLEMS_H

#include "support/test.h"
#include <specopt/lmi.h>

enum { MOST_ORDER = 6, MOST_VARIABLES = 12, MOST_BLOCKS = 4 };

typedef struct {
  PetscInt order, variables;
  PetscReal matrices[MOST_VARIABLES + 1][MOST_ORDER * MOST_ORDER]; /* F_0 first */
} DenseBlock;

typedef struct {
  PetscInt variables, blockCount;
  DenseBlock blocks[MOST_BLOCKS];
  PetscReal cost[MOST_VARIABLES], optimum;
} DenseProblem;

SpecLMIProduct DenseProduct;
SpecLMIAdjoint DenseAdjoint;

/* Random blocks around a chosen optimum, with an interior. */
void PlantOptimum(uint64_t seed, DenseProblem *problem);
/* Random blocks around a chosen proof of infeasibility. */
void PlantInfeasible(uint64_t seed, DenseProblem *problem);
/* Whether block `block` is this rank's. */
PetscBool Owns(MPI_Comm comm, PetscInt block);
PetscErrorCode CreateDense(MPI_Comm comm, DenseProblem *problem, SpecLMI *lmi);
/* Solves, and expects a proven gap of `tolerance` around the optimum. */
PetscErrorCode ExpectOptimum(SpecLMI lmi, PetscReal optimum, PetscReal tolerance);
/* The largest eigenvalue of F at the solution. */
PetscErrorCode LargestAtSolution(SpecLMI lmi, const DenseProblem *problem, PetscReal *largest);
/* <W, F_0>, then F*(W), for the solver's dual factors. */
PetscErrorCode DualImage(MPI_Comm comm, SpecLMI lmi, const DenseProblem *problem, PetscReal image[]);

#endif
