# shellcheck shell=bash
# Shared by the scripts in tools and .ci. Everything it prints goes to standard error.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Installs those of the given Debian packages that are missing.
install_packages() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not a Debian system, so install the equivalents of: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null | grep -q '^installed' ||
      missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  ((EUID == 0)) || as_root=(sudo)
  echo "Installing ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq </dev/null >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" </dev/null >&2
}

# The compiler of the sanitizer builds, its runtime, and what names the frames of a report.
install_sanitizers() { install_packages clang-22 libclang-rt-22-dev llvm-22; }

# build_in FOLDER TARGET [CMAKE_OPTION...]: installs what is missing, and builds.
build_in() {
  local packages generator=(-G Ninja)
  mapfile -t packages < <(grep -v '^#' "$root/tools/packages.txt")
  install_packages "${packages[@]}"
  [[ ! -e $1/CMakeCache.txt ]] || generator=()
  cmake -S "$root" -B "$1" "${generator[@]}" --log-level=WARNING \
    ${CI:+-DDURCAST_WERROR=ON} "${@:3}" >/dev/null
  cmake --build "$1" --parallel "$(nproc)" --target "$2" </dev/null >&2
}

build() { build_in "$root/build" "$@"; }

# The same with the Python package. Debian's modules are only for Debian's own Python.
build_with_python() {
  local python=/usr/bin/python3
  install_packages python3-dev
  [[ -x $python ]] || python=$(command -v python3)
  build "$1" -DDURCAST_BUILD_PYTHON=ON -DPython3_EXECUTABLE="$python"
}
