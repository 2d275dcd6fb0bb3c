#!/usr/bin/env bash
# Builds and runs an outside project against ozd: once installed and moved, and
# once through FetchContent from this repository's HEAD, without MPI.
#
# Usage: tests/consumer.sh BUILD_DIR
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

expect() { # a pattern, a command
  local output
  output=$("${@:2}")
  echo "$output"
  [[ $output == *$1* ]] || { echo "Expected: $1" >&2; exit 1; }
}

consume() { # a name, CMake's options
  cmake -S "$root/tests/consumer" -B "$work/$1" "${@:2}" >/dev/null
  cmake --build "$work/$1" --parallel "$(nproc)" >"$work/log" || { cat "$work/log"; exit 1; }
  expect "x = 7" "$work/$1/direct"
  expect "stairs 7 7" "$work/$1/swapped"
}

cmake --install "${1:?Usage: $0 BUILD_DIR}" --prefix "$work/staged" >/dev/null
mv "$work/staged" "$work/prefix"
consume installed -DCMAKE_PREFIX_PATH="$work/prefix"
expect MPI_Init "$work/installed/on_mpi"
expect --x0 "$work/prefix/bin/ozd_minimize" --help >/dev/null

consume fetched -DOZD_GIT_URL="file://$root" -DOZD_GIT_TAG="$(git -C "$root" rev-parse HEAD)" \
  -DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON
for folder in tests examples; do
  [[ ! -e $work/fetched/_deps/ozd-build/$folder ]] || { echo "FetchContent built $folder." >&2; exit 1; }
done
