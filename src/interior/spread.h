/* The cone of real semidefinite matrices when all ranks share one, on ScaLAPACK. A rank's coordinates are its entries
   of the lower triangle by columns, those off the diagonal times sqrt(2). The functions are collective, and do what
   their namesakes of cones/scaling.h do. */
#ifndef SPEC_INTERIOR_SPREAD_H
#define SPEC_INTERIOR_SPREAD_H

#include "interior/product.h"

struct SpecSpreadScaling {
  SpecDense *side; /* G of T V = G V G' */
  SpecDense *work[2];
  PetscReal *diagonal; /* of lambda, on every rank */
  PetscInt *rows;      /* the global number of each local row */
  PetscInt *firstRow;  /* each local column's first local row on or below the diagonal */
};

/* The number of this rank's coordinates. */
PetscInt SpecSpreadSize(const SpecDense *layout);
PetscErrorCode SpecSpreadCreate(const SpecDense *layout, SpecSpreadScaling **spread);
PetscErrorCode SpecSpreadDestroy(SpecSpreadScaling **spread);
/* To and from the lower triangle of a matrix; the upper one is left alone. */
void SpecSpreadUnpack(const SpecSpreadScaling *spread, const PetscReal *x, SpecDense *matrix);
void SpecSpreadPack(const SpecSpreadScaling *spread, const SpecDense *matrix, PetscReal *x);
/* Adds `multiple` times the diagonal matrix, or the identity for NULL. */
void SpecSpreadAddDiagonal(const SpecSpreadScaling *spread, PetscReal multiple, const PetscReal *diagonal,
                           PetscReal *x);

PetscErrorCode SpecSpreadUpdate(SpecSpreadScaling *spread, const PetscReal *x, const PetscReal *s, PetscBool *inside);
/* Only T and T'. */
PetscErrorCode SpecSpreadApply(SpecSpreadScaling *spread, SpecScalingMap map, const PetscReal *v, PetscReal *image);
PetscErrorCode SpecSpreadMultiply(SpecSpreadScaling *spread, const PetscReal *x, const PetscReal *y, PetscReal *result);
void SpecSpreadDivide(const SpecSpreadScaling *spread, PetscReal *v);
/* By Lanczos, so the step may be slightly too long. */
PetscErrorCode SpecSpreadLimitStep(SpecSpreadScaling *spread, const PetscReal *direction, PetscReal *step);

#endif
