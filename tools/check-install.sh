#!/usr/bin/env bash
# Install the committed project as a user would, and run the main job outside the checkout.
# Usage: check-install.sh PYTHON... Each Python installs from a wheel, then from a git URL.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

for python in "$@"; do
    "$python" -m venv "$scratch/env"
    (
        cd "$scratch"
        env/bin/pip wheel --quiet --no-deps --wheel-dir wheels "git+file://$checkout"
        for source in wheels/*.whl "git+file://$checkout"; do
            echo "== $(env/bin/python --version), from $source"
            env/bin/pip install --quiet torch==2.13.0 "$source"
            env/bin/prs-edge run --steps 300 --out result
            test -s result/report.html
            env/bin/prs-edge simulate --predictor robust --frames 2000
            env/bin/pip uninstall --quiet --yes prs-edge
            rm -r result
        done
    )
    rm -r "$scratch/env"
done
