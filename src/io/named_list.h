/* Distinct names, numbered in the order added, and found again in constant time. Local to a rank. */
#ifndef SPEC_IO_NAMED_LIST_H
#define SPEC_IO_NAMED_LIST_H

#include <specopt/base.h>

/* Start from {0}. */
typedef struct {
  PetscInt count;
  char *text;
  size_t used, capacity, slotCount;
  size_t *starts;
  PetscInt *slots; /* an open hash table of numbers plus 1 */
} SpecNames;

/* The name must be new. */
PetscErrorCode SpecNamesAdd(SpecNames *names, const char *name);
/* The name's number, or -1. */
PetscInt SpecNamesFind(const SpecNames *names, const char *name);
PetscErrorCode SpecNamesClear(SpecNames *names);

static inline const char *SpecNameAt(const SpecNames *names, PetscInt number)
{
  return names->text + names->starts[number];
}

#endif
