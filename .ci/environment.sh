# shellcheck shell=bash
# Sourced by the scripts that need a Python environment. They set $root to the checkout.

find_python() {
  local candidate
  for candidate in ${PYTHON:-python3 python3.13 python3.12 python3.11 python}; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  echo "error: Python 3.11 or newer was not found. Install it, or set PYTHON to it." >&2
  return 1
}

# ensure_environment FOLDER EXTRAS [more pip arguments]
# Installs only when pyproject.toml or the arguments have changed.
ensure_environment() {
  local folder=$1 extras=$2 python stamp
  shift 2
  # shellcheck disable=SC2154
  stamp="$folder/.installed-$({ echo "$root $extras $*"; cat "$root/pyproject.toml"; } | cksum | cut -d' ' -f1)"
  [ -e "$stamp" ] && return
  echo "Setting up $folder. The first time, this takes a few minutes." >&2
  if [ ! -x "$folder/bin/pip" ]; then
    python=$(find_python) || exit 1
    "$python" -m venv "$folder" >&2 || {
      echo "error: $python cannot make an environment. On Debian or Ubuntu, install python3-venv." >&2
      exit 1
    }
  fi
  "$folder/bin/python" -m pip install --quiet --disable-pip-version-check \
    --editable "$root${extras:+[$extras]}" "$@" >&2 || {
    echo "error: pip could not install the dependencies; its message is above." >&2
    exit 1
  }
  # pip compiles what it installs, but not an editable checkout.
  "$folder/bin/python" -m compileall -q "$root/mcent_spark" >&2 || true
  touch "$stamp"
}
