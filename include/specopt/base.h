/* The version, and the names that all solvers share. */
#ifndef SPECOPT_BASE_H
#define SPECOPT_BASE_H

#include <specopt/compat.h>

#define SPEC_VERSION "0.1.0"

#ifdef __cplusplus
  #define SPEC_EXTERN extern "C" __attribute__((visibility("default")))
#else
  #define SPEC_EXTERN extern __attribute__((visibility("default")))
#endif

/* How a solve ended. Only a certificate gives the first three endings. */
typedef enum {
  SPEC_ITERATING,
  SPEC_OPTIMAL,
  SPEC_INFEASIBLE,
  SPEC_UNBOUNDED,
  SPEC_ITERATION_LIMIT,
  SPEC_TIME_LIMIT,
  SPEC_INTERRUPTED,
  SPEC_STALLED
} SpecStatus;

/* The status as reports spell it, such as "iteration_limit". */
SPEC_EXTERN const char *SpecStatusName(SpecStatus status);

typedef enum {
  SPEC_CONE_SCALAR,         /* numbers with bounds of their own; free unless bounds are set */
  SPEC_CONE_NONNEGATIVE,    /* the orthant */
  SPEC_CONE_SECOND_ORDER,   /* x0 >= ||(x1, ...)|| */
  SPEC_CONE_ROTATED,        /* 2 x0 x1 >= ||(x2, ...)||^2, with x0, x1 >= 0 */
  SPEC_CONE_PSD,            /* positive semidefinite matrices: real symmetric, */
  SPEC_CONE_PSD_COMPLEX,    /* Hermitian over the complex numbers, */
  SPEC_CONE_PSD_QUATERNION, /* over the quaternions, */
  SPEC_CONE_PSD_OCTONION    /* and, of order 3, over the octonions */
} SpecConeType;

#endif
