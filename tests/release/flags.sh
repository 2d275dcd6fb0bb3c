#!/usr/bin/env bash
# Gives the programs each flag and each named value that has been released.
# OZD_FLAGS shares the solver's flags with ozd_minimize, and Swap.Calls runs its own.
#
# Usage: tests/release/flags.sh BIN_DIR
set -euo pipefail

bin=$(cd "${1:?Usage: $0 BIN_DIR}" && pwd)
source "$(dirname "$0")/ends_near.sh"

# Both are least at 3.
cost='{ printf "%.17g\n", ($1 - 3) ^ 2 }'
residual='{ printf "%.17g\n", $1 - 3 }'

ends_near 2.5 "$cost" --lower_bounds=-inf --upper_bounds=2.5 --scales=1 --seed=2 \
  --max_num_evaluations=1e2 --max_num_iterations=50 --max_solver_time_in_seconds=3600 \
  --function_tolerance=1e-6 --gradient_tolerance=1e-10 --parameter_tolerance=1e-8 \
  --num_concurrent_evaluations=2 --journal=run.journal --journal_label=bowl \
  --max_memory_in_megabytes=100 --gradient_argument=scratch --method=automatic \
  --search_scope=local --timeout_in_seconds=3600 --max_output_bytes=1000 \
  --plot=cost.svg --progress --nompi
[[ -s run.journal && -s cost.svg ]] || fail "There is no journal, or no plot."
has_keys x final_cost initial_cost num_evaluations num_failed_evaluations \
  num_replayed_evaluations num_iterations termination_type message warnings noise_level \
  final_cost_standard_error

ends_near 2.25 "$cost" --max_distance_from_start=0.25 --gradient_argument=null_pointer
ends_near 3 "$cost" --search_scope=global --lower_bounds=0 --upper_bounds=5 --max_num_evaluations=100
for loss in none huber soft_l1 cauchy arctan tukey; do
  ends_near 3 "$residual" --num_residuals=1 --loss=$loss --loss_scale=5
done

# In one dimension, a step of 1/2 along a unit direction lands on the answer.
paper=(--method=paper --num_directions=1 --step_size=0.5,0 --smoothing=1e-3
  --gradient_lipschitz_constant=2 --max_num_iterations=2)
for flag in --sampler={qr,householder,butterfly,spherical} --num_reflectors=1 \
  --surrogate={central,forward} --result={best,last}; do
  ends_near 3 "$cost" "${paper[@]}" "$flag"
done
for flag in --sampler=gaussian --surrogate=single_point --result={average,random}; do
  "$bin/ozd_minimize" --x0=2 "${paper[@]}" "$flag" -- awk "$cost" >log 2>&1 ||
    fail "$flag: $(cat log)"
done

ends_near 3.5 '{ print ($1 - 3.4) ^ 2 }' --granularity=0.5
ends_near 2 '{ print ($1 - 3) ^ 2 }' --target_cost=1.5
grep -q USER_SUCCESS result.json || fail "The target did not end the run."
ends_near 2.5 '{ printf "%.17g %.17g\n", ($1 - 3) ^ 2, $1 - 2.5 }' --num_inequalities=1
ends_near 4 '{ printf "%.17g %.17g\n", ($1 - 3) ^ 2, $1 - 4 }' --num_equalities=1 \
  --constraint_tolerance=1e-4
ends_near 3 '{ printf "%.17g %.17g\n", $1 - 2, $1 - 4 }' --num_residuals=2 --standard_errors
has_keys parameters max_constraint_violation standard_errors

mkdir model
echo '{{width}}' >model/deck
printf 'name,start,lower,upper\nwidth,2,0,5\n' >table.csv
printf '%s\n' --parameters=table.csv --template_dir=model --keep_dir=kept >study.flags
has_result 3 --flagfile=study.flags --result_file=report --result_pattern='cost = (\S+)' -- \
  awk '{ printf "9 items, cost = %.17g\n", ($1 - 3) ^ 2 > "report" }' deck
[[ -s kept/best/report ]] || fail "The best directory was not kept."

# An unknown flag is an error even beside --help. Other tests run these two.
"$bin/ozd_demo" --problem=noisy --output_dir=. --help >/dev/null
"$bin/ozd_paper" --repetition_factor=2 --output_dir=. --help >/dev/null
