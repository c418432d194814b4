/* Saving a SpecConic's solve to a file, and going on from there on any number of ranks. All calls are collective. */
#ifndef SPECOPT_CHECKPOINT_H
#define SPECOPT_CHECKPOINT_H

#include <specopt/conic.h>

/* Solves save their state to `path` every `seconds` (PETSC_DEFAULT: 600), and as they end. NULL turns that off. */
SPEC_EXTERN PetscErrorCode SpecConicSetCheckpoint(SpecConic conic, const char *path, PetscReal seconds);
/* A save that fails leaves the earlier file, and does not end the solve. Gives why the last save failed, or NULL. */
SPEC_EXTERN PetscErrorCode SpecConicGetCheckpointError(SpecConic conic, const char **message);
/* Sets the problem up, and lets its next solve go on from the file. A damaged file, or one of another problem, raises
   PETSC_ERR_USER_INPUT and changes nothing else. */
SPEC_EXTERN PetscErrorCode SpecConicRestart(SpecConic conic, const char *path);

#endif
