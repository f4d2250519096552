"""Puts a module's shared libraries beside it, as auditwheel does, which Debian 12 lacks."""

import hashlib
import re
import shutil
import subprocess
from pathlib import Path

# Every Linux has these, and a process must have only one copy of each (PEP 600).
_SYSTEM = re.compile(r"(ld-linux.*|lib(c|m|dl|rt|pthread|resolv|gcc_s|stdc\+\+|z))\.so")


def _output(*command: str | Path) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def _libraries_of(module: Path) -> dict[str, Path]:
    found = re.findall(r"(\S+) => (/\S+|not found)", _output("ldd", module))
    if missing := [name for name, path in found if path == "not found"]:
        raise RuntimeError(f"{module.name} needs {', '.join(missing)}, which cannot be found")
    return {name: Path(path).resolve() for name, path in found if not _SYSTEM.match(name)}


def _copy_licence(library: Path, folder: Path) -> None:
    if shutil.which("dpkg-query") is None:
        return
    search = ["dpkg-query", "--search", f"*/{library.parent.name}/{library.name}"]
    package = subprocess.run(search, check=False, capture_output=True, text=True).stdout.split(":")
    licence = Path("/usr/share/doc", package[0], "copyright")
    if licence.is_file():
        shutil.copyfile(licence, folder / f"{package[0]}.copyright")


def bundle(binaries: list[Path], folder: Path) -> str:
    """Copy the libraries into a folder beside the binaries' package, and return the platform.

    Each gets a name of its own, so that another package's copy is never taken for it.
    """
    folder.mkdir()
    _output("strip", *binaries)
    libraries = {name: path for one in binaries for name, path in _libraries_of(one).items()}
    renamed = {}
    for name, path in libraries.items():
        digest = hashlib.sha256(path.read_bytes()).hexdigest()[:8]
        renamed[name] = name.replace(".so", f"-{digest}.so", 1)
        shutil.copyfile(path, folder / renamed[name])
        _output("patchelf", "--set-soname", renamed[name], folder / renamed[name])
        _copy_licence(path, folder)

    # GCC 12's C++ library, which it also needs, first came with glibc 2.35.
    glibc = 35
    for binary in [*binaries, *(folder / name for name in renamed.values())]:
        for name in renamed.keys() & set(_output("patchelf", "--print-needed", binary).split()):
            _output("patchelf", "--replace-needed", name, renamed[name], binary)
        place = f"$ORIGIN/../{folder.name}" if binary in binaries else "$ORIGIN"
        _output("patchelf", "--force-rpath", "--set-rpath", place, binary)
        versions = re.findall(r"GLIBC_2\.(\d+)", _output("objdump", "--private-headers", binary))
        glibc = max([glibc, *map(int, versions)])
    return f"manylinux_2_{glibc}"
