/* Takes any bytes as far as the commands take a file before they solve. */
#ifndef SPEC_TESTS_FUZZ_FEED_H
#define SPEC_TESTS_FUZZ_FEED_H

#include <specopt/base.h>

/* Bytes after this mark are a second file: a checkpoint, or else the problem's solution or the matrix's weights. */
#define FEED_MARK "\n~~~~\n"

typedef enum { FEED_PROBLEM, FEED_MATRIX, FEED_GRAPH, FEED_READER_COUNT } FeedReader;

/* Collective. Returns what the reader, the set-up or the check raised. */
PetscErrorCode Feed(MPI_Comm comm, FeedReader reader, const void *bytes, size_t size);

#endif
