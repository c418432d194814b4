/* The program as an operating-system process: threads, signals, and how it ends after an error. */
#ifndef SPEC_CLI_PROCESS_H
#define SPEC_CLI_PROCESS_H

#include <specopt/base.h>

enum { SPEC_EXIT_OPTIMAL, SPEC_EXIT_INTERNAL, SPEC_EXIT_BAD_INPUT, SPEC_EXIT_NO_OPTIMUM, SPEC_EXIT_STOPPED };

/* Set by SIGINT, SIGTERM and SIGUSR1. */
extern volatile int specInterrupted;

/* Before MPI starts, the launcher's environment tells the rank. */
PetscBool SpecIsFirstProcess(void);
void SpecUseOneBlasThread(void);
/* A command that solves stops with its best point. Any other just ends. */
void SpecSetSignals(PetscBool solves);

typedef struct {
  MPI_Comm comm; /* of its own, as an error may leave messages pending on any other */
  PetscBool refusal;
  char message[2048];
} SpecFailure;

PetscErrorCode SpecFailureWatch(SpecFailure *failure);
PetscErrorCode SpecFailureUnwatch(SpecFailure *failure);
/* Ends MPI after an error, and returns the exit code. An error that is not a refusal by all ranks aborts them all. */
int SpecFailureEnd(SpecFailure *failure);

#endif
