/* The library's options, which start with -spec_. */
#ifndef SPEC_CLI_LIBRARY_OPTIONS_H
#define SPEC_CLI_LIBRARY_OPTIONS_H

#include "cli/command.h"

/* Refuses an unknown one, whether it came from the command line, a file or the environment. */
PetscErrorCode SpecCheckLibraryOptions(const SpecRun *run);

#endif
