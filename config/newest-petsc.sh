#!/bin/sh
# Build the newest PETSc and SLEPc with 64-bit indices and debugging on, then build and test specopt on them.
#
#   sh config/newest-petsc.sh FOLDER [TESTS]
#
# FOLDER keeps the three builds, so a second run repeats only the last. JOBS sets the number of compilers.
set -eu

series=3.26
project=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "${1:?"usage: $0 FOLDER [TESTS]"}"
folder=$(cd "$1" && pwd)
jobs=${JOBS:-$(getconf _NPROCESSORS_ONLN)}
export PETSC_DIR="$folder/petsc" SLEPC_DIR="$folder/slepc" PETSC_ARCH=debug-int64

# Both projects publish their source on PyPI.
download() {
  [ ! -d "$folder/$1" ] || return 0
  /usr/bin/python3 -m venv "$folder/python"
  "$folder/python/bin/pip" install --quiet setuptools wheel
  "$folder/python/bin/pip" download --quiet --no-deps --no-binary "$1" --no-build-isolation --dest "$folder" "$1==$series.*"
  tar -xzf "$folder/$1-$series".*.tar.gz -C "$folder"
  mv "$folder/$1-$series".*/ "$folder/$1"
}

# build NAME OPTIONS...
build() {
  name=$1
  shift
  [ ! -f "$folder/$name.built" ] || return 0
  cd "$folder/$name"
  [ -f "$folder/$name.configured" ] || /usr/bin/python3 configure "$@"
  touch "$folder/$name.configured"
  make MAKE_NP="$jobs" all
  touch "$folder/$name.built"
}

sh "$project/config/install-packages.sh" build newest
download petsc
download slepc
build petsc --with-64-bit-indices --with-debugging COPTFLAGS='-O0 -g1' --with-cxx=0 --with-fortran-bindings=0 --with-x=0 \
  --with-blaslapack-lib=-lopenblas --with-scalapack-lib=-lscalapack-openmpi --with-mumps-include=/usr/include \
  --with-mumps-lib='-ldmumps -lzmumps -lsmumps -lcmumps -lmumps_common -lpord'
build slepc
make -C "$project" -j "$jobs" test BUILD="$folder/specopt" WERROR=1 TESTS="${2:-}"
