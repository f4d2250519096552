# shellcheck shell=bash
# Shared by tools/quickstart, tools/test and .ci/run. Everything it prints goes to standard error.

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

# Installs what is missing, and builds the given targets in build/.
build() {
  local packages generator=(-G Ninja)
  mapfile -t packages < <(grep -v '^#' "$root/tools/packages.txt")
  install_packages "${packages[@]}"
  [[ ! -e $root/build/CMakeCache.txt ]] || generator=()
  cmake -S "$root" -B "$root/build" "${generator[@]}" --log-level=WARNING \
    ${CI:+-DDURCAST_WERROR=ON} >/dev/null
  cmake --build "$root/build" --parallel "$(nproc)" --target "$@" </dev/null >&2
}
