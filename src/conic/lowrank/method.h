/* The low-rank method: descent on factors R of X = R R'. */
#ifndef SPEC_CONIC_LOWRANK_METHOD_H
#define SPEC_CONIC_LOWRANK_METHOD_H

#include "conic/conicimpl.h"

extern const SpecMethod SpecLowRankMethod;

#endif
