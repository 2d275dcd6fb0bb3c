#!/usr/bin/env bash
# Opens the files that releases of ozd_minimize wrote. Its program would fail, so a
# result can come from those files alone.
#
# Usage: tests/release/stored_files.sh BIN_DIR
set -euo pipefail

bin=$(cd "${1:?Usage: $0 BIN_DIR}" && pwd)
here=$(cd "$(dirname "$0")" && pwd)
source "$here/ends_near.sh"

cp "$here/format_2.journal" .
has_result 2.5 --x0=2 --num_inequalities=1 --journal=format_2.journal --journal_label=release \
  --max_num_evaluations=1 -- false
cmp "$here/format_2.journal" format_2.journal

# A study whose 27 calls went from a width of 2 and a height of 1 to 2 and 2.
cp -r "$here/dc3e23f" old
study=(--parameters=old/parameters.csv --outputs=old/outputs.csv --max_num_evaluations=1)
has_height() {
  grep -qE '"height": (2\.0|1\.9999)' result.json || fail "$1: $(cat result.json)"
}

has_result 2 "${study[@]}" --journal=old/study.journal --journal_label=release -- false
has_height journal
cmp "$here/dc3e23f/study.journal" old/study.journal

for file in result.json history.csv; do
  has_result 2 "${study[@]}" --start_from="old/$file" -- sh -c 'echo loss = 2; echo area = 4'
  has_height "$file"
done

has_result 2 "${study[@]}" --history=old/history.csv -- sh -c 'echo loss = 5; echo area = 3'
head -n -1 old/history.csv | cmp - "$here/dc3e23f/history.csv"
