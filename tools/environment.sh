# Sourced by `demo` and `check`: makes .venv if need be, installs the project with the given extras, and
# puts it on the PATH. Set PYTHON to choose the interpreter.
use_environment() {
    local root extras=$1 stamp
    root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
    if [ ! -x "$root/.venv/bin/pip" ]; then
        "${PYTHON:-python3}" -c 'import sys; sys.exit(sys.version_info < (3, 11) and "pastore needs Python 3.11 or later; set PYTHON to one")'
        "${PYTHON:-python3}" -m venv "$root/.venv"
    fi
    stamp="$root/.venv/installed$extras"
    if ! cmp -s "$root/pyproject.toml" "$stamp"; then
        echo "Installing pastore$extras into .venv" >&2
        "$root/.venv/bin/pip" install --quiet --disable-pip-version-check --editable "$root$extras"
        cp "$root/pyproject.toml" "$stamp"
    fi
    export PATH="$root/.venv/bin:$PATH"
}
