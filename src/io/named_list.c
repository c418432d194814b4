#include "io/named_list.h"
#include "base/random.h"

/* Where the name is, or the empty slot where it would go. */
static size_t FindSlot(const SpecNames *names, const char *name)
{
  uint64_t hash = 0;

  for (const char *c = name; *c; c++) hash = (hash + (unsigned char)*c) * 0x100000001b3U;
  size_t slot = SpecMix(hash) & (names->slotCount - 1);
  while (names->slots[slot] && strcmp(SpecNameAt(names, names->slots[slot] - 1), name) != 0)
    slot = (slot + 1) & (names->slotCount - 1);
  return slot;
}

static PetscErrorCode DoubleTable(SpecNames *names)
{
  PetscFunctionBegin;
  names->slotCount = PetscMax(64, 2 * names->slotCount);
  PetscCall(PetscRealloc(names->slotCount / 2 * sizeof(size_t), &names->starts));
  PetscCall(PetscFree(names->slots));
  PetscCall(PetscCalloc1(names->slotCount, &names->slots));
  for (PetscInt k = 0; k < names->count; k++) names->slots[FindSlot(names, SpecNameAt(names, k))] = k + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecNamesAdd(SpecNames *names, const char *name)
{
  const size_t size = strlen(name) + 1;

  PetscFunctionBegin;
  if ((size_t)names->count == names->slotCount / 2) PetscCall(DoubleTable(names));
  if (names->used + size > names->capacity) {
    names->capacity = 2 * (names->used + size);
    PetscCall(PetscRealloc(names->capacity, &names->text));
  }
  memcpy(names->text + names->used, name, size);
  names->starts[names->count] = names->used;
  names->used += size;
  const size_t slot = FindSlot(names, name);
  names->slots[slot] = ++names->count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt SpecNamesFind(const SpecNames *names, const char *name)
{
  return names->count ? names->slots[FindSlot(names, name)] - 1 : -1;
}

PetscErrorCode SpecNamesClear(SpecNames *names)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(names->text));
  PetscCall(PetscFree(names->starts));
  PetscCall(PetscFree(names->slots));
  *names = (SpecNames){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
