#!/usr/bin/env bash
# ./submit.sh                                   set up if needed, then rank the bundled example
# ./submit.sh [spark-submit options] JOB ...    run a job through spark-submit
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
# shellcheck source=.ci/environment.sh
. "$root/.ci/environment.sh"

environment=${MCENT_ENVIRONMENT:-$root/.venv}
example=(rank example:lesmis --output "$root/out/lesmis" --overwrite)
# On macOS, java is there even when Java is not, so it has to be run.
if [ $# -eq 0 ] && ! "${JAVA_HOME:+$JAVA_HOME/bin/}java" -version >/dev/null 2>&1; then
  echo "Java was not found, so the example is ranked on this machine, without Spark." >&2
  ensure_environment "$environment" ""
  echo "For your own graphs: $environment/bin/mcent rank FILE --output FOLDER" >&2
  exec "$environment/bin/python" -P -m mcent_spark "${example[@]}" --engine local
fi

# A machine with its own Spark needs no second one. A spark-submit from pip has a sibling script.
own_submit=$(command -v spark-submit || true)
if [ -n "${SPARK_HOME:-}" ] || { [ -n "$own_submit" ] && [ ! -e "${own_submit%/*}/find_spark_home.py" ]; }; then
  ensure_environment "$environment" graphframes
else
  ensure_environment "$environment" spark
fi

if [ $# -eq 0 ]; then
  set -- "${example[@]}"
fi
exec "$environment/bin/python" -P -m mcent_spark.cli.submit "$@"
