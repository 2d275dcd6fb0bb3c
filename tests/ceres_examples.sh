#!/usr/bin/env bash
# Compiles Ceres's own examples unchanged, runs each with Ceres and with O-ZD
# swapped in, and compares the results.
#
# Usage: tests/ceres_examples.sh BUILD_DIR [DATA_DIR]
#
# BUILD_DIR is a built ozd. DATA_DIR holds nist/ and libmv/ as Ceres's source
# tree ships them; without it, those programs are skipped. The sources come from
# Debian's ceres-solver-doc, or from CERES_EXAMPLES_DIR.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
build=$(realpath "${1:?Usage: $0 BUILD_DIR [DATA_DIR]}")
data=$(realpath -m "${2:-/nonexistent}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

sources=${CERES_EXAMPLES_DIR:-/usr/share/doc/ceres-solver-doc/examples}
if [[ ! -f $sources/helloworld.cc ]]; then
  # Container images often leave /usr/share/doc out of installed packages.
  apt-get -qq download ceres-solver-doc
  dpkg-deb --extract ceres-solver-doc*.deb package
  sources=$work/package/usr/share/doc/ceres-solver-doc/examples
fi

cmake --install "$build" --prefix prefix >/dev/null
cmake -S "$here/ceres_examples" -B . -DCMAKE_BUILD_TYPE=Release \
  -DCMAKE_PREFIX_PATH="$work/prefix" -DEXAMPLES_DIR="$sources" >/dev/null
echo "Compiling Ceres's examples..."
cmake --build . --parallel "$(nproc)" >build.log || { cat build.log; exit 1; }

failures=0
row() { # name, Ceres's result, O-ZD's, the rule, an awk condition on c and o
  local verdict=ok
  if [[ -z $2 || -z $3 ]] || ! awk -v c="$2" -v o="$3" "BEGIN { exit !($5) }"; then
    verdict=FAILED
    failures=$((failures + 1))
  fi
  printf '| %-36s | %-12s | %-12s | %-22s | %s |\n' "$1" "$2" "$3" "$4" "$verdict"
}

# The last cost that a brief or a full report gives.
final_cost() {
  sed -nE 's/.*Final cost: ([^,]+),.*/\1/p; s/^Final +([0-9].*)/\1/p' "$1" | tail -n 1
}

termination() { sed -nE 's/.*Termination: +([A-Z_]+).*/\1/p' "$1" | tail -n 1; }

# From a full report, which counts iteration 0.
iterations() { sed -nE 's/^Minimizer iterations +([0-9]+).*/\1/p' "$1" | tail -n 1; }

# The numbers that each program prints as its answer, one on a line.
circle() { awk '/^[xyr] : .* -> / { print $NF }' "$1"; }
robot_locations() { awk 'found && $1 ~ /^[0-9]+:$/ { print $2 } /^Final values:/ { found = 1 }' "$1"; }

# A start, and then noisy points on two thirds of a circle. Every tenth is an outlier.
circle_points() {
  awk 'BEGIN {
    print 1, 1, 3
    for (i = 0; i < 60; ++i) {
      radius = 5 + 0.05 * sin(i * i) + (i % 10 == 3)
      print 4 + radius * cos(0.07 * i), -2 + radius * sin(0.07 * i)
    }
  }'
}

run() { # a log, and a command, which reads $input. The swap's own line shows that it took effect.
  if ! OZD_FLAGS="${OZD_FLAGS:-} --print_calls" "${@:2}" <"${input:-/dev/null}" >"$1" 2>&1; then
    tail -n 5 "$1" >&2
    : >"$1"
  elif [[ $1 == ozd.log ]] && ! grep -q 'solver=O-ZD' "$1"; then
    : >"$1"
  fi
}

compare_costs() { # name, program, arguments
  run ceres.log "./$2" "${@:3}"
  run ozd.log "./$2_swapped" "${@:3}"
  row "$1" "$(final_cost ceres.log)" "$(final_cost ozd.log)" \
    "0.1% or 1e-10" "o <= 1.001 * c + 1e-10"
}

# The next two read the logs of the latest runs.
compare_verdicts() { # name, the verdict that both must give
  row "$1" "$(termination ceres.log)" "$(termination ozd.log)" "both $2" "c == \"$2\" && o == c"
}

compare_answers() { # name, a function that reads the answer, how far a number may be from Ceres's
  local worst
  # The pair furthest apart, or nothing if a number is missing or is not one.
  worst=$(paste <("$2" ceres.log) <("$2" ozd.log) | awk '
    NF != 2 || /[^-+.0-9e\t]/ { broken = 1; exit }
    { gap = ($2 - $1) ^ 2 }
    gap >= widest { widest = gap; pair = $1 " " $2 }
    END { if (!broken) print pair }')
  row "$1" "${worst% *}" "${worst#* }" "within $3" "(o - c) ^ 2 <= $3 ^ 2"
}

compare_counts() { # name, the line's label, the least that O-ZD must solve
  local count="s|^$2 *: ([0-9]+)/.*|\1|p"
  row "$1" "$(sed -nE "$count" ceres.log)" "$(sed -nE "$count" ozd.log)" "at least $3" "o >= $3"
}

printf '| %-36s | %-12s | %-12s | %-22s | |\n|---|---|---|---|---|\n' Program Ceres O-ZD Rule
for program in helloworld curve_fitting robust_curve_fitting powell rosenbrock \
  bicubic_interpolation ellipse_approximation; do
  compare_costs "$program" "$program"
done

# A callback ends this one at its target, where two solvers' results need not agree.
GLOG_logtostderr=1 run ceres.log ./libmv_homography
GLOG_logtostderr=1 run ozd.log ./libmv_homography_swapped
compare_verdicts "libmv_homography, verdict" USER_SUCCESS
row "libmv_homography, iterations" "$(iterations ceres.log)" "$(iterations ozd.log)" \
  "at most 2 more" "o <= c + 2"

circle_points >circle.txt
for threshold in 0 1; do
  name="circle_fit, threshold $threshold"
  input=circle.txt compare_costs "$name" circle_fit --robust_threshold="$threshold"
  compare_verdicts "$name, verdict" CONVERGENCE
  compare_answers "$name, circle" circle 1e-3
done

compare_costs robot_pose_mle robot_pose_mle
compare_verdicts "robot_pose_mle, verdict" CONVERGENCE
# It prints three decimals, so rounding alone can part two answers by 0.001.
compare_answers "robot_pose_mle, locations" robot_locations 1.5e-3

run ceres.log ./curve_fitting_shared
run ozd.log env LD_PRELOAD="$(find "$work/prefix" -name libozd_preload.so)" ./curve_fitting_shared
row "curve_fitting, preloaded" "$(final_cost ceres.log)" "$(final_cost ozd.log)" \
  "0.1% or 1e-10" "o <= 1.001 * c + 1e-10"

for dimension in 2 3; do
  ./make_pose_graph "$dimension" 2000 >graph.g2o
  compare_costs "pose_graph_${dimension}d, 2000 poses" "pose_graph_${dimension}d" --input=graph.g2o
done

run ceres.log ./more_garbow_hillstrom
run ozd.log ./more_garbow_hillstrom_swapped
compare_counts "more_garbow_hillstrom, of 57" Unconstrained 41
compare_counts "more_garbow_hillstrom, bounded, of 10" Constrained 8

if [[ -d $data/nist ]]; then
  run ceres.log ./nist --nist_data_dir="$data/nist"
  run ozd.log ./nist_swapped --nist_data_dir="$data/nist"
  compare_counts "nist, of 54" Total 53
else
  echo "Skipped nist: there is no nist/ in DATA_DIR."
fi
if [[ -d $data/libmv ]]; then
  for file in "$data"/libmv/*.bin; do
    compare_costs "libmv_bundle_adjuster, $(basename "$file" .bin)" libmv_bundle_adjuster --input="$file"
  done
else
  echo "Skipped libmv_bundle_adjuster: there is no libmv/ in DATA_DIR."
fi
exit $((failures > 0))
