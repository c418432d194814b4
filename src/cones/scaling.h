/* The Nesterov-Todd scaling of a pair x, s inside a cone: an automorphism T with T^-1 x = T' s = lambda. */
#ifndef SPEC_CONES_SCALING_H
#define SPEC_CONES_SCALING_H

#include "cones/cone.h"

typedef enum {
  SPEC_UNSCALE_PRIMAL, /* T */
  SPEC_SCALE_DUAL,     /* T' */
  SPEC_SCALE_PRIMAL,   /* T^-1 */
  SPEC_UNSCALE_DUAL    /* T^-T */
} SpecScalingMap;

typedef struct {
  SpecCone cone;
  PetscReal *lambda; /* of the cone's dimension */
  PetscReal *data;   /* of SpecScalingSize, in the cone's own layout */
  PetscReal *work;   /* of SpecConeWorkSize; scalings may share it */
} SpecScaling;

size_t SpecScalingSize(SpecCone cone);
/* *inside is false, and the scaling undefined, unless both points are strictly inside the cone. */
PetscErrorCode SpecScalingUpdate(SpecScaling *scaling, const PetscReal *x, const PetscReal *s, PetscBool *inside);
/* `image` may be v. */
PetscErrorCode SpecScalingApply(const SpecScaling *scaling, SpecScalingMap map, const PetscReal *v, PetscReal *image);
/* Replaces v by the solution z of lambda o z = v. */
PetscErrorCode SpecScalingDivide(const SpecScaling *scaling, PetscReal *v);
/* Shortens *step, if need be, so that lambda + *step direction is in the cone. */
PetscErrorCode SpecScalingLimitStep(const SpecScaling *scaling, const PetscReal *direction, PetscReal *step);
/* Adds (T T')^-1, which maps x to s, to the lower triangle of a matrix. */
PetscErrorCode SpecScalingAddHessian(const SpecScaling *scaling, PetscReal *matrix, size_t leading);

/* Of a real, complex or quaternion matrix block: W, with T T' V = W V W, as the real matrix of order parts x order by
   which it multiplies. Part q of entry j of a vector has the index j + q order. */
PetscErrorCode SpecScalingMatrix(const SpecScaling *scaling, PetscReal *matrix);
/* Of a second-order cone: (T T')^-1 = weight (I + up up' - down down'), with orthogonal vectors and |down| < 1. */
void SpecScalingLowRank(const SpecScaling *scaling, PetscReal *weight, PetscReal *up, PetscReal *down);

#endif
