#include "io/named_list.h"
#include "base/random.h"

static uint32_t Hash(const char *name)
{
  uint64_t hash = 0;

  for (const char *c = name; *c; c++) hash = (hash + (unsigned char)*c) * 0x100000001b3U;
  return (uint32_t)SpecMix(hash);
}

/* Where the name is, or the empty slot where it would go. NULL stands for a name that is known to be new. */
static SpecNameSlot *FindSlot(const SpecNames *names, uint32_t hash, const char *name)
{
  for (size_t k = hash;; k++) {
    SpecNameSlot *slot = &names->slots[k & (names->slotCount - 1)];
    if (!slot->ordinal || (name && slot->hash == hash && !strcmp(SpecNameAt(names, slot->ordinal - 1), name)))
      return slot;
  }
}

static PetscErrorCode DoubleTable(SpecNames *names)
{
  const size_t oldCount = names->slotCount;
  SpecNameSlot *old = names->slots;

  PetscFunctionBegin;
  names->slotCount = PetscMax(64, 2 * oldCount);
  PetscCall(PetscRealloc(names->slotCount / 2 * sizeof(size_t), &names->starts));
  PetscCall(PetscCalloc1(names->slotCount, &names->slots));
  for (size_t k = 0; k < oldCount; k++)
    if (old[k].ordinal) *FindSlot(names, old[k].hash, NULL) = old[k];
  PetscCall(PetscFree(old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecNamesAdd(SpecNames *names, const char *name)
{
  const size_t size = strlen(name) + 1;
  const uint32_t hash = Hash(name);

  PetscFunctionBegin;
  if ((size_t)names->count == names->slotCount / 2) PetscCall(DoubleTable(names));
  if (names->used + size > names->capacity) {
    names->capacity = 2 * (names->used + size);
    PetscCall(PetscRealloc(names->capacity, &names->text));
  }
  memcpy(names->text + names->used, name, size);
  names->starts[names->count] = names->used;
  names->used += size;
  names->count++;
  *FindSlot(names, hash, NULL) = (SpecNameSlot){hash, names->count};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt SpecNamesFind(const SpecNames *names, const char *name)
{
  return names->count ? FindSlot(names, Hash(name), name)->ordinal - 1 : -1;
}

void SpecNamesExpect(const SpecNames *names, const char *name)
{
  if (names->count) __builtin_prefetch(&names->slots[Hash(name) & (names->slotCount - 1)]);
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
