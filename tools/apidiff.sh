#!/bin/sh
# Usage: apidiff.sh APIDIFF_BINARY COMMIT
# Fails if a package in pkg/ has an API change that is incompatible with COMMIT.
set -eu
apidiff=$1
released=$2

if ! git cat-file -e "$released^{commit}" 2> /dev/null; then
  echo "Skipped: this copy has no git history with the commit $released."
  exit 0
fi
old=$(mktemp -d)
trap 'rm -rf "$old"' EXIT
git archive "$released" go.mod go.sum pkg | tar -x -C "$old"

for path in "$old"/pkg/*; do
  package=./pkg/${path##*/}
  (cd "$old" && "$apidiff" -w api "$package")
  breaks=$("$apidiff" -incompatible "$old/api" "$package")
  if [ -n "$breaks" ]; then
    printf '%s breaks programs that were written for %s:\n%s\n' "$package" "$released" "$breaks"
    exit 1
  fi
  echo "ok: $package, against $released"
done
