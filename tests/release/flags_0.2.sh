#!/usr/bin/env bash
# Gives ozd_minimize each flag that release 0.2 added, and a journal that it wrote.
# Swap.Calls runs the new flags of OZD_FLAGS.
#
# Usage: tests/release/flags_0.2.sh BIN_DIR
set -euo pipefail

bin=$(cd "${1:?Usage: $0 BIN_DIR}" && pwd)
here=$(cd "$(dirname "$0")" && pwd)
source "$here/ends_near.sh"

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

# Its program would fail, so the result can come from the journal alone.
cp "$here/format_2.journal" .
has_result 2.5 --x0=2 --num_inequalities=1 --journal=format_2.journal --journal_label=release \
  --max_num_evaluations=1 -- false
cmp "$here/format_2.journal" format_2.journal
