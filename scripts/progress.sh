#!/usr/bin/env bash
# Run a Snakemake command, and show a line for each job that finishes. If it fails, show the errors
# and the failed jobs' logs. Snakemake's own --quiet hides those too.
set -uo pipefail
log=$(mktemp)
trap 'rm -f "$log"' EXIT

"$@" 2>&1 | tee "$log" | while IFS= read -r line; do
  case $line in
    "Finished jobid"*) rule=${line##* } ;;
    *" steps ("*") done") echo "$line: ${rule%)}" ;;
  esac
done && exit

grep '^FAILS ' "$log" | awk '!seen[$0]++' >&2
errors=$(sed -E -n '/^[A-Za-z]*(Error|Exception)/,$p' "$log")
echo "${errors:-$(cat "$log")}" | grep -v -e '^    input: ' -e '^FAILS ' >&2
exit 1
