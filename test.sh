#!/usr/bin/env bash
# ./test.sh [pytest options]             the tests, on the newest Spark
# ./test.sh --oldest [pytest options]    the same on Spark 3.5 with its numpy, pandas and pyarrow
# ./test.sh --both [pytest options]      one after the other
# ./test.sh --benchmarks [NAME ...]      the benchmarks
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
# shellcheck source=.ci/environment.sh
. "$root/.ci/environment.sh"
cd "$root"
# The tests use the Spark of their own environment.
unset SPARK_HOME

case "${1:-}" in
  --both)
    shift
    "$root/test.sh" "$@"
    exec "$root/test.sh" --oldest "$@"
    ;;
  --oldest)
    shift
    environment=$root/.venv-oldest
    ensure_environment "$environment" spark,test --constraint "$root/.ci/oldest.txt"
    ;;
  --benchmarks)
    shift
    ensure_environment "$root/.venv" spark,test,benchmark
    exec "$root/.venv/bin/python" -m tests.benchmarks "$@"
    ;;
  *)
    environment=$root/.venv
    ensure_environment "$environment" spark,test
    ;;
esac
exec "$environment/bin/python" -m pytest "$@"
