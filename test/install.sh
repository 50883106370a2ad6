#!/usr/bin/env bash
# Installs the last commit from a wheel and from a git URL, and uses it outside the checkout.
set -euo pipefail
url="git+file://$(git -C "$(dirname "$0")" rev-parse --show-toplevel)"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
"${PYTHON:-python3}" -m venv env
export PATH="$scratch/env/bin:$PATH" ROS_DOMAIN_ID=29

pip wheel --quiet --no-deps "$url"
wheel=$(echo agreement_2dof-*.whl)
pip install --quiet "./$wheel"
agreement simulate rendezvous --duration 5 --report offline.html
test -s offline.html
if agreement run nominal 2>said; then exit 1; fi
grep -F '[ros]' said

for source in "./${wheel}[ros]" "$url"; do
  pip uninstall --quiet --yes agreement_2dof
  pip install --quiet "$source"
  timeout --kill-after 20 120 agreement run nominal --duration 1 --csv run.csv --watch >said 2>&1
  grep -F '/?token=' said
  if grep -F 'console has ended' said; then exit 1; fi
  test "$(wc -l <run.csv)" = 102
  rm run.csv
done
echo "Both installs run."
