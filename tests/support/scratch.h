/* Files for the tests of readers and writers, in a folder that all ranks share and that goes away at exit. */
#ifndef SPEC_TESTS_SCRATCH_H
#define SPEC_TESTS_SCRATCH_H

#include "support/test.h"

typedef struct {
  char text[PETSC_MAX_PATH_LEN];
} ScratchPath;

/* All collective. */
PetscErrorCode ScratchName(MPI_Comm comm, const char *name, ScratchPath *path);
PetscErrorCode ScratchWrite(MPI_Comm comm, const char *name, const void *bytes, size_t count, ScratchPath *path);
PetscErrorCode ScratchText(MPI_Comm comm, const char *name, const char *text, ScratchPath *path);
/* Whether a file, once unpacked, is exactly this text. */
PetscErrorCode ScratchHolds(MPI_Comm comm, const char *path, const char *text, PetscBool *holds);

PetscErrorCode KeepMessage(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                           PetscErrorType type, const char *message, void *kept);

/* Expects a refusal whose message holds `words`. */
#define EXPECT_REFUSAL(call, words)                                                                                    \
  do {                                                                                                                 \
    char said[PETSC_MAX_PATH_LEN] = "no refusal";                                                                      \
    PetscCall(PetscPushErrorHandler(KeepMessage, said));                                                               \
    const PetscErrorCode raised = (call);                                                                              \
    PetscCall(PetscPopErrorHandler());                                                                                 \
    SpecTestExpect(raised == PETSC_ERR_USER_INPUT && strstr(said, words), __FILE__, __LINE__, words);                  \
    if (!strstr(said, words)) (void)fprintf(stderr, "but got: %s\n", said);                                            \
  } while (0)

#endif
