# Sourced by `run` and `test`. Sets $root, and defines `prepare`, which makes .venv and installs the project.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

find_python() {
    local candidate
    for candidate in "${PYTHON:-python3}" python3.13 python3.12 python3.11; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "error: gdss-radar needs Python 3.11 or newer; set PYTHON to one" >&2
    return 1
}

# prepare [EXTRA]: installs again only when pyproject.toml or the lock file has changed, or the clone has moved.
prepare() {
    local extra=${1:-} python
    local stamp="$root/.venv/installed-$extra" wanted
    wanted="$root $(cat "$root/pyproject.toml" "$root/requirements.lock" | cksum)"
    [[ -f $stamp && $(<"$stamp") == "$wanted" ]] && return
    echo "Installing into $root/.venv; this takes a minute, once." >&2
    if ! "$root/.venv/bin/python" -m pip --version >/dev/null 2>&1; then
        python=$(find_python)
        "$python" -m venv --clear "$root/.venv" >&2
    fi
    (cd "$root" && .venv/bin/python -m pip install --quiet --disable-pip-version-check \
        --constraint requirements.lock --editable ".${extra:+[$extra]}" >&2)
    echo "$wanted" >"$stamp"
}
