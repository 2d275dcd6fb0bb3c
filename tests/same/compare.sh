#!/usr/bin/env bash
# Compares two builds of ozd_runs, and names the first run and evaluation that differ.
set -euo pipefail
(($# == 2)) || { echo "Usage: $0 REFERENCE_PROGRAM PROGRAM" >&2; exit 2; }
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

run_both() { # the programs, and their arguments
  "$1" "${@:3}" >"$work/before" &
  "$2" "${@:3}" >"$work/after"
  wait $!
}

# The numbers of the lines that differ, or that one side lacks.
differing() { paste "$work/before" "$work/after" | awk -F'\t' '$1 "" != $2 "" { print NR }'; }

run_both "$1" "$2"
mapfile -t lines < <(differing)
total=$(wc -l <"$work/after")
if ((total > 0 && ${#lines[@]} == 0)); then
  echo "All $total runs evaluate the same points and end alike."
  exit 0
fi
((total > 0)) || { echo "$2 printed no run." >&2; exit 1; }

echo "${#lines[@]} of $total runs differ. The first:"
echo "  before: $(sed -n "${lines[0]}p" "$work/before")"
echo "  after:  $(sed -n "${lines[0]}p" "$work/after")"
name=$(sed -n "${lines[0]}s/ .*//p" "$work/after")
run_both "$1" "$2" "$name"
mapfile -t lines < <(differing)
count=$(wc -l <"$work/after")
# The last line is the result.
if ((${#lines[@]} == 0)); then
  echo "$name evaluates the same points, and differs only in its summary."
elif ((lines[0] == count && count == $(wc -l <"$work/before"))); then
  echo "$name evaluates the same points, and returns another."
else
  echo "$name first differs at evaluation ${lines[0]}, counting each call of a cost function."
fi
exit 1
