#!/bin/sh
# Find PETSc, SLEPc, ScaLAPACK and zlib, and print their flags as make variables.
# With PETSC_DIR or SLEPC_DIR set, only those installations are used and nothing is installed.
set -eu

for prefix in "${PETSC_DIR:-}" "${SLEPC_DIR:-}"; do
  [ -n "$prefix" ] || continue
  PKG_CONFIG_PATH="$prefix/${PETSC_ARCH:-}/lib/pkgconfig:$prefix/lib/pkgconfig${PKG_CONFIG_PATH:+:$PKG_CONFIG_PATH}"
  export PKG_CONFIG_PATH
done

found() { pkg-config --exists petsc slepc 2>/dev/null; }

if ! found && [ -z "${PETSC_DIR:-}${SLEPC_DIR:-}" ]; then
  sh "$(dirname "$0")/install-packages.sh" build >&2
fi
if ! found; then
  echo "pkg-config finds no PETSc and SLEPc. Check PETSC_DIR, PETSC_ARCH and SLEPC_DIR." >&2
  exit 1
fi

# Debian's PETSc keeps ScaLAPACK in a package of its own; any other names it among its private libraries.
prefix=$(pkg-config --variable=prefix petsc)
if [ "${prefix#/usr/lib/petscdir}" != "$prefix" ] && pkg-config --exists scalapack-openmpi; then
  libraries=$(pkg-config --libs slepc petsc scalapack-openmpi)
else
  libraries="$(pkg-config --libs slepc) $(pkg-config --libs --static petsc)"
  for name in petsc slepc; do
    libraries="$libraries -Wl,-rpath,$(pkg-config --variable=libdir $name)"
  done
fi

echo "STACK_CC = $(pkg-config --variable=ccompiler petsc)"
echo "STACK_CFLAGS = $(pkg-config --cflags-only-I slepc petsc | sed 's/\(^\| \)-I/ -isystem /g')"
echo "STACK_LIBS = $libraries -lz -lm -ldl"
