/* SpecSet: a closed convex set of distributed vectors, known by its projection.

   Calls are collective. A set references the vectors, matrices and sets that it is made from, and does not copy them:
   the caller may destroy its own handles at once. */
#ifndef SPECOPT_SET_H
#define SPECOPT_SET_H

#include <specopt/base.h>
#include <petscmat.h>

typedef struct _p_SpecSet *SpecSet;

/* Replaces `point` by the nearest point of the set. */
typedef PetscErrorCode SpecSetProjection(Vec point, void *context);
/* The largest t that keeps point + t direction in the set, or PETSC_INFINITY. */
typedef PetscErrorCode SpecSetStepLimit(Vec point, Vec direction, PetscReal *step, void *context);

/* lower <= x <= upper. NULL, or an infinite entry, means no bound. */
SPEC_EXTERN PetscErrorCode SpecSetCreateBox(MPI_Comm comm, Vec lower, Vec upper, SpecSet *set);
/* ||x - centre|| <= radius. A NULL centre is the origin. */
SPEC_EXTERN PetscErrorCode SpecSetCreateBall(MPI_Comm comm, Vec centre, PetscReal radius, SpecSet *set);
/* x >= 0, with entries that add up to `total`. */
SPEC_EXTERN PetscErrorCode SpecSetCreateSimplex(MPI_Comm comm, PetscReal total, SpecSet *set);
/* <normal, x> <= offset. */
SPEC_EXTERN PetscErrorCode SpecSetCreateHalfSpace(Vec normal, PetscReal offset, SpecSet *set);
/* A x = b, where a NULL b is 0. Rows may be dependent. A is factorised here, so later changes to it are not seen. */
SPEC_EXTERN PetscErrorCode SpecSetCreateAffine(Mat matrix, Vec rhs, SpecSet *set);
/* `copies` cones, one after the other. A matrix is packed: its lower triangle by columns, with all parts of an entry
   off the diagonal side by side and times sqrt(2). */
SPEC_EXTERN PetscErrorCode SpecSetCreateCones(MPI_Comm comm, SpecConeType type, PetscInt order, PetscInt copies,
                                              SpecSet *set);

/* Sets of whole square matrices, with entry (i, j) at i * order + j. Dominant rows have X_ii >= the sum of the other
   |X_ij|. Any layout works; one that gives each rank whole rows saves messages. */
SPEC_EXTERN PetscErrorCode SpecSetCreateSymmetric(MPI_Comm comm, PetscInt order, SpecSet *set);
SPEC_EXTERN PetscErrorCode SpecSetCreateSemidefinite(MPI_Comm comm, PetscInt order, SpecSet *set);
SPEC_EXTERN PetscErrorCode SpecSetCreateDominantRows(MPI_Comm comm, PetscInt order, SpecSet *set);

/* The entries parts[k] of x lie in factors[k]; entries of no part are free. A factor may live on fewer ranks than
   `comm`, such as PETSC_COMM_SELF. Each rank lists the factors that it shares in, in an order common to all, and
   its own stretch of their parts, in global indices. */
SPEC_EXTERN PetscErrorCode SpecSetCreateProduct(MPI_Comm comm, PetscInt count, const SpecSet factors[],
                                                const IS parts[], SpecSet *set);
/* Projects by Dykstra's algorithm. A projection fails with PETSC_ERR_USER_INPUT if the intersection is empty. */
SPEC_EXTERN PetscErrorCode SpecSetCreateIntersection(MPI_Comm comm, PetscInt count, const SpecSet members[],
                                                     SpecSet *set);
/* For an intersection: the relative change of the increments at which the sweeps stop, and the number of sweeps after
   which a projection fails with PETSC_ERR_NOT_CONVERGED. PETSC_DEFAULT leaves a number as it is. */
SPEC_EXTERN PetscErrorCode SpecSetSetTolerances(SpecSet set, PetscReal tolerance, PetscInt maxSweeps);

/* `limit` may be NULL. */
SPEC_EXTERN PetscErrorCode SpecSetCreateCallback(MPI_Comm comm, SpecSetProjection *project, SpecSetStepLimit *limit,
                                                 void *context, SpecSet *set);
SPEC_EXTERN PetscErrorCode SpecSetDestroy(SpecSet *set);

/* `projection` may be `point`. */
SPEC_EXTERN PetscErrorCode SpecSetProject(SpecSet set, Vec point, Vec projection);
/* For a point of the set, the largest t that keeps point + t direction in it, or PETSC_INFINITY. A set that can't
   tell gives 0. */
SPEC_EXTERN PetscErrorCode SpecSetLongestStep(SpecSet set, Vec point, Vec direction, PetscReal *step);
SPEC_EXTERN PetscErrorCode SpecSetView(SpecSet set, PetscViewer viewer);

#endif
