#!/usr/bin/env bash
# Install what is needed, and build the manual into site/. A warning or a broken link fails it.
EXTRAS=${EXTRAS:-manual}
# shellcheck source=launch/environment.sh
source "$(dirname "$0")/environment.sh"
cd "$checkout" || exit
sphinx-build --quiet --fail-on-warning --fresh-env docs site
echo "Open $checkout/site/index.html"
