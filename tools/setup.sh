# Shared by the scripts beside it. Each function installs only what is missing.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

need_packages() {
    local missing=() package
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *"ok installed" ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}"
    local as_root=()
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

need_build_packages() {
    need_packages g++ make cmake ccache libboost-dev libeigen3-dev libtomlplusplus-dev libcli11-dev libfmt-dev \
        libspdlog-dev nlohmann-json3-dev libutf8proc-dev libasmjit-dev libminizip-dev zlib1g-dev
}

need_windows_compiler() {
    need_packages g++-mingw-w64-x86-64-posix
}

# They go into .venv, which is then first on the path.
need_python_packages() {
    need_packages python3-venv python3-dev ca-certificates
    [[ -x .venv/bin/pip ]] || /usr/bin/python3 -m venv .venv
    export PATH=$PWD/.venv/bin:$PATH
    pip install -q --disable-pip-version-check --only-binary :all: "$@"
    # FMPy brings a CMake of its own, and changing to it would build everything again.
    rm -f .venv/bin/{cmake,ctest,cpack,ccmake}
}

# usage: build PRESET FOLDER [CMAKE_OPTION...]
build() {
    cmake --preset "$1" "${@:3}" --log-level=WARNING >/dev/null
    cmake --build "$2" --parallel "$(nproc)"
}

# For peers and checks of portability only. usage: need_conda_packages FOLDER PACKAGE...
need_conda_packages() {
    command -v micromamba >/dev/null || { echo "This needs micromamba, to install from conda-forge." >&2 && return 1; }
    [[ $(cat "$1/packages" 2>/dev/null) == "${*:2}" ]] && return 0
    micromamba create -q -y -p "$PWD/$1" --override-channels -c conda-forge "${@:2}"
    echo "${*:2}" >"$1/packages"
}
