#!/usr/bin/env bash
# Builds and runs outside programs against ozd: from its Debian package, unpacked
# away from /usr. It also configures them through FetchContent from this repository's
# HEAD, without MPI; the tsan step of .ci/run builds and runs them that way, without RTTI
# and with Ceres in the same tree.
#
# Usage: tests/consumer.sh BUILD_DIR [package] [fetched]
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
build=$(cd "${1:?Usage: $0 BUILD_DIR [package] [fetched]}" && pwd)
source "$root/tests/support/scratch.sh"

expect() { # a pattern, a command
  local output
  output=$("${@:2}" 2>&1) || fail "$output"
  echo "$output"
  [[ $output == *$1* ]] || fail "Expected: $1"
}

expect_refusal() { # the cure, a command that builds
  if "${@:2}" >log 2>&1; then fail "This should not build: ${*:2}"; fi
  grep -m 1 -o "eigen_alignment.*$1.*" log || fail "$(cat log)"
}

configure() { # a name, CMake's options
  cmake -S "$root/tests/consumer" -B "$1" "${@:2}" >"$1.log" 2>&1 || fail "$(cat "$1.log")"
}

consume() { # a name, CMake's options
  configure "$@"
  cmake --build "$1" --parallel "$(nproc)" >log || fail "$(cat log)"
  expect "x = 7" "$1/direct"
  expect "stairs 7 7" "$1/swapped"
  expect "stairs 7 7" "$1/old_policies/private"
  check_without_rtti "$1/without_rtti"
}

check_without_rtti() { # a command
  expect "solver=O-ZD*values x=" env OZD_FLAGS=--print_calls "$@"
  expect "derivatives 0.250 0.000" "$@" products
  expect "without RTTI*negated*x=2.000 slope=2.000" \
    env OZD_FLAGS='--derivatives=checked --check_derivatives' "$@" objects
}

check_package() {
  OZD_BUILD_DIR=$build "$root/run" package -B "$work" >log || fail "$(cat log)"
  local depends name prefix=$work/unpacked/usr
  depends=$(dpkg-deb --field ozd_*.deb Depends)
  echo "Depends: $depends"
  for name in libceres-dev libeigen3-dev 'libceres[0-9]' libre2- libgflags libopenmpi; do
    [[ $depends == *$name* ]] || fail "The package does not depend on $name."
  done
  dpkg-checkbuilddeps -d "$depends" /dev/null
  dpkg-deb --extract ozd_*.deb unpacked
  if grep -rIlF -e "$root" -e "$build" unpacked; then fail "These name the checkout."; fi

  consume installed -DCMAKE_PREFIX_PATH="$prefix"
  expect MPI_Init installed/on_mpi
  expect "$(dpkg-deb --field ozd_*.deb Version)" "$prefix/bin/ozd_minimize" --version
  expect "x*2.5" "$prefix/bin/ozd_minimize" --x0=0 --upper_bounds=2.5 -- \
    awk '{ printf "%.17g\n", ($1 - 3) ^ 2 }'
  check_preload "$(find "$prefix" -name libozd_preload.so)"
  check_pkg_config "$(find "$prefix" -name ozd.pc)"
}

check_preload() { # the library
  c++ installed/libprogram.a -lceres -lglog -o shared
  expect "stairs 0 0" ./shared
  expect "stairs 7 7" env LD_PRELOAD="$1" ./shared
  c++ installed/libprogram_without_rtti.a -lceres -lglog -o shared_without_rtti
  check_without_rtti env LD_PRELOAD="$1" ./shared_without_rtti

  # A plug-in keeps its Ceres to itself.
  c++ -shared -Wl,--whole-archive installed/libprogram.a -Wl,--no-whole-archive -lceres -lglog -o plugin.so
  expect "stairs 7 7" env LD_PRELOAD="$1" installed/host ./plugin.so

  mkdir alone
  cp "$1" alone
  expect "cannot swap*libozd_preload_core.so*stairs 0 0" env LD_PRELOAD="alone/${1##*/}" ./shared

  # Another version under the same soname, as Ceres 2.2 and its successor are.
  local ceres
  ceres=$(ldd shared | awk '$1 ~ /^libceres/ { print $3 }')
  mkdir other
  cp "$ceres" other/libceres.so.2.99.0
  ln -s libceres.so.2.99.0 "other/${ceres##*/}"
  expect "refuses*2.99.0*stairs 0 0" env LD_LIBRARY_PATH=other LD_PRELOAD="$1" ./shared
}

check_pkg_config() { # the file
  local flags
  read -ra flags <<<"$(PKG_CONFIG_PATH=${1%/*} pkg-config --cflags --libs ozd)"
  build_with() { c++ -std=c++17 "$@" "${flags[@]}" -o program; }
  build_with "$root/examples/one_line_swap.cc"
  expect "x = 7" ./program

  # Flags that change Eigen's alignment are refused, and the cure that is named works.
  [[ $(uname -m) == x86_64 ]] || return 0
  local vectors=$root/tests/consumer/vectors.cc
  expect_refusal add_mno_avx build_with "$vectors" -mavx -ffunction-sections -Wl,--gc-sections
  expect_refusal add_mno_avx cmake --build installed --target swapped_avx
  expect_refusal add_mno_avx cmake --build installed --target private_avx
  build_with "$vectors" -march=native -mno-avx
  expect "free 3, constrained 2" ./program
  expect_refusal define_EIGEN_MALLOC_ALREADY_ALIGNED build_with "$vectors" -fsanitize=address
}

check_fetched() {
  local folder warning="ozd: this project has no build type"
  configure fetched -DOZD_GIT_URL="file://$root" -DOZD_GIT_TAG="$(git -C "$root" rev-parse HEAD)" \
    -DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON
  for folder in tests examples; do
    [[ ! -e fetched/_deps/ozd-build/$folder ]] || fail "FetchContent built $folder."
  done
  grep "$warning" fetched.log || fail "Expected: $warning"
  configure fetched -DCMAKE_CXX_FLAGS=-O2
  if grep "$warning" fetched.log; then fail "It warns under -O2."; fi
  configure fetched -DCMAKE_CXX_FLAGS= -DCMAKE_BUILD_TYPE=Debug
  if grep "$warning" fetched.log; then fail "It warns in a Debug build."; fi
}

(($# > 1)) || set -- "" package fetched
for check in "${@:2}"; do
  "check_$check"
done
