#!/usr/bin/env bash
# Fails if a folder of ozd_plugin includes one that comes after it in this order.
set -euo pipefail
cd "$(dirname "$0")/../ozd_plugin"

order=(include core steps differences noise survey phases constraints grid verdict control paper journal)
status=0
for folder in */; do
  [[ " ${order[*]} " == *" ${folder%/} "* ]] || { echo "$folder has no place in the order."; status=1; }
done
allowed=core
for folder in "${order[@]:1}"; do
  allowed+="|$folder"
  if grep -rnE '#include "(ozd_plugin|adapters|ceres)/' "$folder" | grep -vE "\"ozd_plugin/($allowed)/"; then
    status=1
  fi
done
exit $status
