/* `-method ivm`: the TAO type `ivm` on a polyhedral problem, with the certificate as its test of convergence. */
#ifndef SPEC_CONIC_IVM_METHOD_H
#define SPEC_CONIC_IVM_METHOD_H

#include "conic/conicimpl.h"

extern const SpecMethod SpecIvmMethod;

#endif
