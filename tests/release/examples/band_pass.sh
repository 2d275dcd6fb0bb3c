#!/bin/sh
# A simulator under NOMAD's protocol. It reads a resistance in ohms and a
# capacitance in farads from the file that it is given, runs ngspice on a series
# band-pass filter with a 10 mH coil, and prints the gain in dB at nine frequencies,
# less the measured gain. ngspice prints six digits, so the result is rounded.
set -eu
read -r resistance capacitance <"$1"

# Stand-ins for measurements: the gains with 220 ohms and 470 nF, to a hundredth of a dB.
measured="-9.83 -6.90 -4.10 -1.67 -0.17 -0.29 -1.97 -4.48 -7.31"

ngspice -b <<END | awk -v measured="$measured" '
  BEGIN { split(measured, gains) }
  /^[0-9]+\t/ { print $3 - gains[$1 + 1] }'
Band-pass filter
V1 in 0 DC 0 AC 1
L1 in mid 10m
C1 mid out $capacitance
R1 out 0 $resistance
.ac oct 2 500 8k
.print ac vdb(out)
.end
END
