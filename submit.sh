#!/usr/bin/env bash
# ./submit.sh                                   set up if needed, then rank the bundled example
# ./submit.sh [spark-submit options] JOB ...    run rank, spread or compare through spark-submit
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
# shellcheck source=.ci/environment.sh
. "$root/.ci/environment.sh"

environment=${MCENT_ENVIRONMENT:-$root/.venv}
# A machine with its own Spark needs no second one. A spark-submit from pip has a sibling script.
own_submit=$(command -v spark-submit || true)
if [ -n "${SPARK_HOME:-}" ] || { [ -n "$own_submit" ] && [ ! -e "${own_submit%/*}/find_spark_home.py" ]; }; then
  ensure_environment "$environment" graphframes
else
  ensure_environment "$environment" spark
fi

if [ $# -eq 0 ]; then
  set -- rank example:lesmis --output "$root/out/lesmis" --overwrite
fi
exec "$environment/bin/python" -P -m mcent_spark.cli.submit "$@"
