# For the tests here to source, once they have set $bin.
source "$(dirname "$0")/../support/scratch.sh"

has_result() { # the answer, ozd_minimize's arguments
  rm -f result.json
  "$bin/ozd_minimize" --output=result.json "${@:2}" >log 2>&1 || fail "${*:2}: $(cat log)"
  local x
  x=$(tr -d ' \n' <result.json | sed 's/.*"x":\[\([^]]*\)\].*/\1/')
  awk -v x="$x" -v answer="$1" 'BEGIN { exit !((x - answer) ^ 2 < 1e-4) }' ||
    fail "${*:2}: x = $x, not $1"
}

ends_near() { # the answer, an awk program, flags
  has_result "$1" --x0=2 "${@:3}" -- awk "$2"
}

has_keys() {
  for key; do
    grep -q "\"$key\":" result.json || fail "The JSON has no $key."
  done
}
