/* SpecLMI:  minimise c' x  subject to  F(x) = F_0 + sum x_i F_i <= 0,  with F known through products alone.

   F is block diagonal, and each block belongs to the rank that adds it. All other calls are collective, with the same
   arguments on all ranks. Indices start at 0, matrices are column-major arrays, and data is copied. A problem is
   described first, and its blocks are fixed from SpecLMISetUp on. */
#ifndef SPECOPT_LMI_H
#define SPECOPT_LMI_H

#include <specopt/base.h>
#include <petscviewer.h>

typedef struct _p_SpecLMI *SpecLMI;

/* In place of a variable's number: the entry belongs to F_0. */
#define SPEC_LMI_CONSTANT (-1)

/* NaN stands for unknown. */
typedef struct {
  SpecStatus status;
  PetscReal objective;  /* c' x, if x is feasible */
  PetscReal bound, gap; /* the optimum lies between bound and objective */
  PetscBool proven;     /* the bound comes from a feasible dual point; if not, it is an estimate */
  PetscBool feasible;   /* F(x) < 0 */
  PetscInt iterations;
  PetscInt64 products; /* of one block with one vector, over all ranks */
  PetscReal seconds;
} SpecLMIResult;

/* Sets image = (unit F_0 + sum x_i F_i) V, where V has `columns` columns. With unit = 1 that is F(x) V. */
typedef PetscErrorCode SpecLMIProduct(PetscReal unit, const PetscReal x[], PetscInt columns, const PetscReal v[],
                                      PetscReal image[], void *context);
/* The adjoint on the matrix U V': adds trace(U' F_i V) to sums[i], for every variable i. */
typedef PetscErrorCode SpecLMIAdjoint(PetscInt columns, const PetscReal u[], const PetscReal v[], PetscReal sums[],
                                      void *context);
typedef PetscErrorCode SpecLMIMonitor(SpecLMI lmi, const SpecLMIResult *progress, void *context);

SPEC_EXTERN PetscErrorCode SpecLMICreate(MPI_Comm comm, PetscInt variables, SpecLMI *lmi);
SPEC_EXTERN PetscErrorCode SpecLMIDestroy(SpecLMI *lmi);

/* Blocks, each from one rank. SpecLMISetUp reports a bad one on all ranks. The context must outlive the problem. */
SPEC_EXTERN PetscErrorCode SpecLMIAddBlock(SpecLMI lmi, PetscInt order, SpecLMIProduct *product,
                                           SpecLMIAdjoint *adjoint, void *context);
/* Entry k adds values[k] to the matrix of variables[k], at (rows[k], columns[k]) and at its mirror image. */
SPEC_EXTERN PetscErrorCode SpecLMIAddPencil(SpecLMI lmi, PetscInt order, PetscInt count, const PetscInt variables[],
                                            const PetscInt rows[], const PetscInt columns[], const PetscReal values[]);
/* In the next three, a symmetric P of order `states` is packed in x from x[first] on. Q and D may be NULL for 0.
   A' P + P A + Q <= 0: */
SPEC_EXTERN PetscErrorCode SpecLMIAddLyapunov(SpecLMI lmi, PetscInt first, PetscInt states, const PetscReal a[],
                                              const PetscReal q[]);
/* A' P A - P + Q <= 0: */
SPEC_EXTERN PetscErrorCode SpecLMIAddDiscreteLyapunov(SpecLMI lmi, PetscInt first, PetscInt states, const PetscReal a[],
                                                      const PetscReal q[]);
/* [A' P + P A, P B, C'; B' P, -g I, D'; C, D, -g I] <= 0, with g = x[gain]: */
SPEC_EXTERN PetscErrorCode SpecLMIAddBoundedReal(SpecLMI lmi, PetscInt first, PetscInt gain, PetscInt states,
                                                 PetscInt inputs, PetscInt outputs, const PetscReal a[],
                                                 const PetscReal b[], const PetscReal c[], const PetscReal d[]);

/* Any rank. A symmetric matrix as order (order + 1) / 2 numbers: its lower triangle by columns, with the entries off
   the diagonal times sqrt(2). So the cost <E, P> is E, packed. */
SPEC_EXTERN PetscErrorCode SpecLMIPack(PetscInt order, const PetscReal matrix[], PetscReal packed[]);
SPEC_EXTERN PetscErrorCode SpecLMIUnpack(PetscInt order, const PetscReal packed[], PetscReal matrix[]);

/* Settings, which may change between solves. Without a cost, any x with F(x) < 0 is optimal. The start need not be
   feasible. NULL stands for zeros, and PETSC_DEFAULT leaves a number as it is. */
SPEC_EXTERN PetscErrorCode SpecLMISetCost(SpecLMI lmi, const PetscReal cost[]);
SPEC_EXTERN PetscErrorCode SpecLMISetStart(SpecLMI lmi, const PetscReal x[]);
SPEC_EXTERN PetscErrorCode SpecLMISetTolerances(SpecLMI lmi, PetscReal gap, PetscInt maxIterations,
                                                PetscReal timeLimit);
SPEC_EXTERN PetscErrorCode SpecLMISetMonitor(SpecLMI lmi, SpecLMIMonitor *monitor, void *context);
SPEC_EXTERN PetscErrorCode SpecLMISetOptionsPrefix(SpecLMI lmi, const char *prefix);
SPEC_EXTERN PetscErrorCode SpecLMISetFromOptions(SpecLMI lmi);

/* Refuses a block whose product is not symmetric and affine, or whose adjoint does not match it. */
SPEC_EXTERN PetscErrorCode SpecLMISetUp(SpecLMI lmi);
SPEC_EXTERN PetscErrorCode SpecLMISolve(SpecLMI lmi);
SPEC_EXTERN PetscErrorCode SpecLMIGetResult(SpecLMI lmi, SpecLMIResult *result);
/* Every rank receives all of x. */
SPEC_EXTERN PetscErrorCode SpecLMIGetSolution(SpecLMI lmi, PetscReal x[]);
/* Any rank: R of the multiplier W = R R' of its own block number `block`, which proves the bound or infeasibility.
   It has no columns if nothing is proven, and lasts until the next solve. */
SPEC_EXTERN PetscErrorCode SpecLMIGetDualFactor(SpecLMI lmi, PetscInt block, PetscInt *columns,
                                                const PetscReal *factor[]);
SPEC_EXTERN PetscErrorCode SpecLMIView(SpecLMI lmi, PetscViewer viewer);
/* An SDPA sparse file with the same optimum. Its blocks are in the order of the ranks. */
SPEC_EXTERN PetscErrorCode SpecLMIWriteSDPA(SpecLMI lmi, const char *path);

#endif
