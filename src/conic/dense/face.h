/* Fixed entries that hold a singular block, such as a correlation of 1, confine X to a face of the cone. */
#ifndef SPEC_CONIC_DENSE_FACE_H
#define SPEC_CONIC_DENSE_FACE_H

#include "conic/dense/box.h"

/* A new semidefinite E, zero off the fixed entries, for which <E, X> is 0 at every feasible X; NULL if none is found.
   If some fixed block is indefinite, *impossible is set and <E, X> would be negative. The blocks searched are the
   fixed pairs, and the blocks in which some variable has no fixed entry besides. */
PetscErrorCode SpecFindFace(const SpecBox *box, Mat *exposing, PetscBool *impossible);

#endif
