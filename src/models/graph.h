/* A weighted graph, whose vertices are spread over the ranks as a matrix's rows are. */
#ifndef SPEC_MODELS_GRAPH_H
#define SPEC_MODELS_GRAPH_H

#include "linalg/pattern.h"

typedef struct {
  SpecPattern *pattern;
  PetscReal *weights; /* by position, and 0 on the diagonal */
  PetscInt64 edges;
  PetscInt64 loops, repeats; /* that were dropped, and that were added to an earlier edge */
  PetscBool integral;        /* every weight is a whole number */
} SpecGraph;

typedef struct {
  PetscInt from, to;
  PetscReal weight;
} SpecEdge;

/* From edges on any rank, which repeat by adding up. If they are the entries of a matrix, an entry's mirror image is
   the same edge again, and must agree with it; `name` starts that refusal. */
PetscErrorCode SpecGraphCreate(MPI_Comm comm, PetscInt order, PetscInt count, const SpecEdge *edges, PetscBool ofMatrix,
                               const char *name, SpecGraph *graph);
PetscErrorCode SpecGraphClear(SpecGraph *graph);

/* The random test family: each vertex picks this many others, and no edge comes twice. */
PetscInt SpecRandomGraphPicks(PetscInt order);
PetscInt SpecRandomGraphNeighbour(uint64_t seed, PetscInt order, PetscInt vertex, PetscInt pick);

#endif
