#!/usr/bin/env bash
# Has a release's tool write the files that later ones must open. See README.md.
set -euo pipefail
[ $# = 2 ] || { echo "usage: $0 TOOL DIR" >&2; exit 2; }
tool=$(realpath "$1")
cd "$2"
scratch=$(mktemp -d)
trap 'kill $(jobs -pr); rm -r "$scratch"' EXIT

# listen starts a server, and sets $address and $pid.
listen() {
  local output
  output=$(mktemp -p "$scratch")
  "$tool" "$@" --json --listen 127.0.0.1:0 >"$output" &
  pid=$!
  until address=$(grep -om1 '"address":"[^"]*' "$output" | cut -d'"' -f4); do
    kill -0 "$pid"
    sleep 0.05
  done
}

# A transfer that is stopped once its first bytes have arrived.
seq 40000 >"$scratch/numbers.txt"
listen recv --plain --dir partial
"$tool" send --plain --rate 500kbit "$address" "$scratch/numbers.txt" &
until [ -n "$(find partial -type f -size +0)" ]; do
  kill -0 $!
  sleep 0.05
done
kill $!

# A trace with losses and backup paths, in which a link dies.
listen speedtest --plain
server=$address
listen relay --to "$server" --rate 2mbit --queue 20ms
lasting=$address
listen relay --to "$server" --rate 2mbit --queue 20ms
(sleep 0.15 && kill "$pid") &
"$tool" speedtest --plain --size 100kB --local lo --backup 127.0.0.2 --trace speedtest.trace "$lasting,$address"

for file in *.trace *.scenario; do
  "$tool" lab run --json --seeds 1 "$file" >"$file.report"
done
for file in *.plan; do
  "$tool" plan --json "$file" >"$file.report"
done
