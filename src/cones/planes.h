/* Square matrices over the reals, the complex numbers or the quaternions, as one real array (a plane) for each part.
   Part p of entry (i, j) is a[i + j * order + p * order^2]. */
#ifndef SPEC_CONES_PLANES_H
#define SPEC_CONES_PLANES_H

#include "cones/cone.h"

static inline size_t SpecPlanesSize(SpecCone cone)
{
  return (size_t)SpecConeParts(cone) * (size_t)cone.order * (size_t)cone.order;
}

/* The product of the quaternion units p and q is this sign times the unit p ^ q. */
static inline PetscReal SpecUnitSign(PetscInt p, PetscInt q)
{
  static const PetscReal signs[4][4] = {{1, 1, 1, 1}, {1, -1, 1, -1}, {1, -1, -1, 1}, {1, 1, -1, -1}};
  return signs[p][q];
}

void SpecPlanesUnpack(SpecCone cone, const PetscReal *x, PetscReal *planes);
/* The coordinates of the Hermitian part. */
void SpecPlanesPack(SpecCone cone, const PetscReal *planes, PetscReal *x);
/* C = op(A) op(B), where 'T' conjugates too. */
PetscErrorCode SpecPlanesMultiply(SpecCone cone, const char transposes[2], const PetscReal *a, const PetscReal *b,
                                  PetscReal *c);
/* A Hermitian A becomes its eigenvectors. `work` has room for two matrices. */
PetscErrorCode SpecPlanesEigen(SpecCone cone, PetscReal *a, PetscReal *eigenvalues, PetscReal *work);
/* Destroys A. `work` has room for two matrices and 8 columns. */
PetscErrorCode SpecPlanesLeastEigenvalue(SpecCone cone, PetscReal *a, PetscReal *least, PetscReal *work);

#endif
