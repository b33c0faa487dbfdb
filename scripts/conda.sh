#!/usr/bin/env bash
# The conda targets of the Makefile, with micromamba or else conda. All that they make is in .conda/.
#   check FILE     create the environment, and hold its quick pipeline against the reference values
#   lock FILE      write the exact contents of that environment
#   lint-actions   run actionlint
set -euo pipefail
cd "$(dirname "$0")/.."
home=$PWD/.conda
prefix=$home/environment
unset PYTHONPATH
export PYTHONNOUSERSITE=1 # or else pip would take a package in ~/.local for installed

if command -v micromamba >/dev/null; then
  tool=micromamba
  from_file=(create --yes)
  run=(run)
elif command -v conda >/dev/null; then
  tool=conda
  from_file=(env create)
  run=(run --no-capture-output)
else
  echo "This needs micromamba or conda, and neither is on the PATH." >&2
  exit 1
fi

# Show a command's output only if it fails.
quietly() {
  mkdir -p "$home"
  "$@" >"$home/log" 2>&1 || { cat "$home/log" >&2; exit 1; }
}

case ${1:-} in
  check)
    rm -rf "$prefix" "$home/run"
    echo "Creating .conda/environment from $2 with $tool"
    quietly "$tool" "${from_file[@]}" --prefix "$prefix" --file "$2"
    echo "That took $SECONDS s and $(du -sh "$prefix" | cut -f1)."
    bash scripts/progress.sh "$tool" "${run[@]}" --prefix "$prefix" \
      "$prefix/bin/python" -m snakemake --cores all \
      --directory "$home/run" --configfile "$PWD/config/quick.yaml"
    "$prefix/bin/python" scripts/compare_reference_values.py \
      "$home/run/results/reference_values.csv" tests/baselines/reference_values.csv
    cat "$home/run/results/verdict.txt"
    ;;
  lock)
    "$prefix/bin/python" scripts/write_conda_lock.py "$2"
    ;;
  lint-actions)
    [[ -x $home/actionlint/bin/actionlint ]] || quietly "$tool" create --yes \
      --prefix "$home/actionlint" --override-channels --channel conda-forge actionlint
    PATH=$home/actionlint/bin:$PATH actionlint .github/workflows/*.yml
    echo "actionlint finds no fault."
    ;;
  *)
    echo "usage: $0 check FILE | lock FILE | lint-actions" >&2
    exit 2
    ;;
esac
