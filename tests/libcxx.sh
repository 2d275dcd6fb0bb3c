#!/usr/bin/env bash
# Compiles the library with clang and libc++. Without its optional parts it may call
# nothing of the system's but standard C and POSIX.
#
# Usage: tests/libcxx.sh TOOLCHAIN_DIR BUILD_DIR
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
tools=$(cd "${1:?Usage: $0 TOOLCHAIN_DIR BUILD_DIR}" && pwd)
mkdir -p "$2"
build=$(cd "$2" && pwd)
source "$root/tests/support/scratch.sh"

compile() { # CMake's options
  CC=$tools/bin/clang CXX=$tools/bin/clang++ cmake -G Ninja -S "$root" -B "$build" -DCMAKE_BUILD_TYPE=None \
    -DCMAKE_C_FLAGS=--sysroot=/ -DCMAKE_CXX_FLAGS="-stdlib=libc++ --sysroot=/ -Werror" \
    -DOZD_BUILD_TESTS=OFF -DOZD_BUILD_EXAMPLES=OFF -DOZD_WITH_MPI=OFF "$@" >log 2>&1 || fail "$(cat log)"
  cmake --build "$build" --parallel "$(nproc)" --target ozd
}

compile -DOZD_WITH_PROGRAMS=OFF
grep "ozd::swap.*left out" log || fail "It does not say that ozd::swap is left out."

# A name that this list lacks must be looked up in those standards before it is added.
standard='atan2 cbrt ceil ceilf cos exp floor hypot ldexp log log1p lround nextafter pow remainder round sin sqrt
  free malloc realloc memchr memcmp memcpy memmove memset strlen strtod wmemchr'
posix='close fcntl fstat fsync ftruncate getrlimit newlocale open pread pthread_create pthread_self
  pthread_setspecific uselocale write'
others=$(nm --undefined-only --format=just-symbols "$build/lib/libozd.a" | grep '^[a-z]' | sort -u |
  comm -23 - <(xargs -n 1 <<<"$standard $posix" | sort))
[[ -z $others ]] || fail "The library calls these, which may not be standard: $others"

compile -DOZD_WITH_PROGRAMS=ON
