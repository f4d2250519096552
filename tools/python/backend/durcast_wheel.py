"""A build backend (PEP 517) that needs nothing from a package index.

As a script, `durcast_wheel.py BUILD_FOLDER` packs the package that CMake has built there.
"""

import base64
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import tomllib
import zipfile
from io import BytesIO
from pathlib import Path

from shared_libraries import bundle

ROOT = Path(__file__).resolve().parents[3]
_BINARIES = ("_native.abi3.so", "_command")


def _name_and_version() -> tuple[str, str]:
    found = re.search(r"project\((\w+) VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())
    if found is None:
        raise RuntimeError("CMakeLists.txt gives no version")
    return found[1], found[2]


def _metadata() -> str:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = [
        "Metadata-Version: 2.1",
        f"Name: {project['name']}",
        f"Version: {_name_and_version()[1]}",
        f"Summary: {project['description']}",
        f"Requires-Python: {project['requires-python']}",
        *(f"Classifier: {classifier}" for classifier in project["classifiers"]),
        "Description-Content-Type: text/markdown",
    ]
    return "\n".join([*lines, "", (ROOT / project["readme"]).read_text(encoding="utf-8")])


def _record_line(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=")
    return f"{name},sha256={digest.decode()},{len(content)}\n"


def pack(build: Path, destination: Path) -> str:
    """Make a wheel of the package in a build folder, and return its name."""
    stem = "-".join(_name_and_version())
    with tempfile.TemporaryDirectory() as temporary:
        staged = Path(temporary)
        package = staged / "durcast"
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / "tools/python/durcast", package, ignore=ignored)
        binaries = [
            Path(shutil.copy(build / "python/durcast" / name, package)) for name in _BINARIES
        ]
        platform = sysconfig.get_platform().replace("-", "_")
        # Without patchelf the wheel uses this machine's libraries, which is enough to install here.
        if shutil.which("patchelf"):
            platform = platform.replace("linux", bundle(binaries, staged / "durcast.libs"))
        tag = f"cp311-abi3-{platform}"
        files = {
            path.relative_to(staged).as_posix(): path.read_bytes()
            for path in sorted(staged.rglob("*"))
            if path.is_file()
        }
    info = f"{stem}.dist-info"
    files[f"{info}/METADATA"] = _metadata().encode()
    files[f"{info}/WHEEL"] = (
        f"Wheel-Version: 1.0\nGenerator: durcast_wheel\nRoot-Is-Purelib: false\nTag: {tag}\n"
    ).encode()
    files[f"{info}/entry_points.txt"] = b"[console_scripts]\ndurcast = durcast.__main__:main\n"
    record = "".join(_record_line(name, content) for name, content in files.items())
    files[f"{info}/RECORD"] = f"{record}{info}/RECORD,,\n".encode()
    wheel_name = f"{stem}-{tag}.whl"
    with zipfile.ZipFile(destination / wheel_name, "w") as wheel:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if name.endswith(_BINARIES) else 0o100644) << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return wheel_name


def _compile(build: Path) -> None:
    options = [
        f"-DPython3_EXECUTABLE={sys.executable}",
        "-DDURCAST_BUILD_PYTHON=ON",
        "-DDURCAST_BUILD_TESTS=OFF",
        "-DDURCAST_BUILD_BENCH=OFF",
        *(["-GNinja"] if shutil.which("ninja") else []),
        *shlex.split(os.environ.get("CMAKE_ARGS", "")),
    ]
    try:
        subprocess.run(["cmake", "-S", ROOT, "-B", build, *options], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        listed = (ROOT / "tools/packages.txt").read_text().splitlines()
        packages = " ".join(line for line in listed if not line.startswith("#"))
        sys.exit(
            f"durcast cannot be configured: {error}\nOn Debian 12, this installs what it needs:\n"
            f"  sudo apt-get install python3-dev {packages}"
        )
    jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL", str(len(os.sched_getaffinity(0))))
    subprocess.run(["cmake", "--build", build, "-j", jobs, "-t", "durcast_python"], check=True)


def build_wheel(
    wheel_directory: str, config_settings: object = None, metadata_directory: object = None
) -> str:
    build = ROOT / "build-wheel"
    _compile(build)
    return pack(build, Path(wheel_directory))


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    stem = "-".join(_name_and_version())
    parts = ["CMakeLists.txt", "README.md", "CHANGELOG.md", "pyproject.toml", "docs"]
    with tarfile.open(Path(sdist_directory) / f"{stem}.tar.gz", "w:gz") as archive:
        for part in [*parts, "engine", "feeds", "models", "tools"]:
            archive.add(
                ROOT / part,
                f"{stem}/{part}",
                filter=lambda entry: None if "__pycache__" in entry.name else entry,
            )
        metadata = _metadata().encode()
        entry = tarfile.TarInfo(f"{stem}/PKG-INFO")
        entry.size = len(metadata)
        archive.addfile(entry, BytesIO(metadata))
    return f"{stem}.tar.gz"


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    print(folder / pack(folder, folder))
