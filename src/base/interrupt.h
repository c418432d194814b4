/* An interrupt flag that goes with a communicator, for work that has no object yet, such as reading. */
#ifndef SPEC_BASE_INTERRUPT_H
#define SPEC_BASE_INTERRUPT_H

#include <specopt/base.h>

/* Collective. The communicators of PETSc's objects on `comm` have the flag too. */
PetscErrorCode SpecCommSetInterruptFlag(MPI_Comm comm, const volatile int *flag);
/* Gives NULL if there is none. */
PetscErrorCode SpecCommGetInterruptFlag(MPI_Comm comm, const volatile int **flag);

#endif
