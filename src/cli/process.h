/* The program as an operating-system process: threads, signals, and how it ends after an error. */
#ifndef SPEC_CLI_PROCESS_H
#define SPEC_CLI_PROCESS_H

#include <specopt/base.h>

enum { SPEC_EXIT_OPTIMAL, SPEC_EXIT_INTERNAL, SPEC_EXIT_BAD_INPUT, SPEC_EXIT_NO_OPTIMUM, SPEC_EXIT_STOPPED };

/* Set by SIGINT, SIGTERM and SIGUSR1. */
extern volatile int specInterrupted;

/* Before MPI starts, the launcher's environment tells the rank. */
PetscBool SpecIsFirstProcess(void);
/* Under a cap on memory, starts the program anew with one BLAS thread, and ends it if the cap is too low even so. */
void SpecRequireRoomToStart(char **argv);
void SpecUseOneBlasThread(void);
/* Without a launcher, spares Open MPI its daemon and its session folder. */
void SpecPrepareLoneProcess(void);
/* A command that solves stops with its best point. Any other just ends. */
void SpecSetSignals(PetscBool solves);

typedef struct {
  MPI_Comm comm; /* of its own, as an error may leave messages pending on any other */
  PetscBool refusal;
  char message[2048];
} SpecFailure;

PetscErrorCode SpecFailureWatch(SpecFailure *failure);
PetscErrorCode SpecFailureUnwatch(SpecFailure *failure);
/* Returns only after a refusal by all ranks. Any other error aborts them all. */
void SpecFailureGather(const SpecFailure *failure);
/* Then ends MPI, with the refusal's message if the exit code is that of bad input. */
int SpecFailureEnd(const SpecFailure *failure, int code);

#endif
