/* The entries of a Vec that a rank works on, brought to it as one array if it does not hold them so already. */
#ifndef SPEC_SETS_SHARE_H
#define SPEC_SETS_SHARE_H

#include "sets/setimpl.h"

/* Start from {0}. */
typedef struct {
  PetscInt first, count; /* of this rank's blocks */
  VecScatter scatter;    /* NULL where the Vec's own array serves */
  Vec buffers[2];
} SpecShare;

/* Whole blocks of `size` entries: those that the ranks hold, if none is cut, and else equal numbers of them. */
PetscErrorCode SpecShareBlocks(Vec model, PetscInt size, SpecShare *share);
/* The entries with these global indices, each a block of its own. */
PetscErrorCode SpecShareEntries(Vec model, PetscInt count, const PetscInt *indices, SpecShare *share);
PetscErrorCode SpecShareFree(SpecShare *share);

/* Closing writes the array back to the Vec. */
PetscErrorCode SpecShareOpen(const SpecShare *share, Vec point, PetscReal **x);
PetscErrorCode SpecShareClose(const SpecShare *share, Vec point, PetscReal **x);
PetscErrorCode SpecShareOpenRay(const SpecShare *share, Vec point, Vec direction, const PetscReal *ray[2]);
PetscErrorCode SpecShareCloseRay(const SpecShare *share, Vec point, Vec direction, const PetscReal *ray[2]);

/* Only with a scatter: fills buffers[k] from `vector`, and writes buffers[0] back. */
PetscErrorCode SpecShareFetch(const SpecShare *share, Vec vector, int k);
PetscErrorCode SpecShareReturn(const SpecShare *share, Vec vector, InsertMode mode);

#endif
