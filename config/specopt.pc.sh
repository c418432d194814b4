#!/bin/sh
# The template of specopt.pc, which `make install` fills in through the environment.
# It holds the flags of the very PETSc that the library was built on, since pkg-config might find another.
set -eu
: "${prefix?}" "${libdir:?}" "${includedir:?}" "${version:?}" "${compiler:?}" "${cflags?}" "${libs:?}"

escaped() { printf '%s\n' "$1" | sed 's/[ "#'\'']/\\&/g'; }

case $libdir in
/usr/lib*) runpath="" ;;
*) runpath="-Wl,-rpath,\${libdir}" ;;
esac
# With Open MPI's own flags, a compiler other than its wrapper will do too.
mpi=$($compiler --showme:compile 2>/dev/null) || mpi=""

cat <<END
prefix=$(escaped "$prefix")
libdir=$(escaped "$libdir")
includedir=$(escaped "$includedir")
ccompiler=$compiler

Name: specopt
Description: Convex optimisation across MPI ranks, with a certificate for each answer
Version: $version
Cflags: -I\${includedir} $(echo "$cflags" | sed 's/-isystem /-I/g') $mpi
Libs: -L\${libdir} $runpath -lspecopt $libs
END
