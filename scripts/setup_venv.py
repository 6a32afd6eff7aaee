"""Bring a virtual environment up to date with this checkout: setup_venv.py FOLDER [EXTRA...]

With DEPENDENCIES_ONLY set, it stops before building the package.
Runs in any Python 3.6 or later, so that it can say why an old one will not do.
"""

import hashlib
import json
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SOURCE_FILES = ("CMakeLists.txt", "package.xml", "pyproject.toml", "setup.py")
SOURCE_FOLDERS = ("cmake", "config", "formation_ros", "launch", "msg", "srv")
ELSEWHERE = "docs/install.md has the route for an existing ROS 2 install."
# Run by the environment's own Python. Before 3.11, the only TOML reader at hand is pip's.
READ_PROJECT = """
import json, sys
try:
    import tomllib
except ImportError:
    from pip._vendor import tomli as tomllib
print(json.dumps(tomllib.loads(sys.stdin.read())))
"""


def check_machine() -> None:
    """Stop, with the remedy, where the ROS wheels cannot be installed or built upon."""
    machine = f"{platform.system()} {platform.machine()}"
    if machine != "Linux x86_64":
        sys.exit(f"The ROS 2 wheels are for Linux x86_64, and this is {machine}. {ELSEWHERE}")
    libc, version = platform.libc_ver()
    if libc != "glibc" or tuple(map(int, version.split(".")[:2])) < (2, 28):
        sys.exit(f"The ROS 2 wheels need glibc 2.28 or later. {ELSEWHERE}")
    if not (3, 10) <= sys.version_info[:2] <= (3, 14):
        sys.exit(
            f"The ROS 2 wheels need Python 3.10 to 3.14, and this is {platform.python_version()}. "
            "Name another one: make demo PYTHON=python3.12"
        )
    if not (os.environ.get("CXX") or shutil.which("c++")):
        sys.exit("The messages need a C++ compiler. On Debian or Ubuntu: apt install g++")
    if not Path(sysconfig.get_path("include"), "Python.h").is_file():
        sys.exit("The messages need Python's headers. On Debian or Ubuntu: apt install python3-dev")


def step(title: str, command: "list[str]", log: Path) -> None:
    """Run a command, showing a dot every two seconds, and its output only if it fails."""
    print(f"{title} ", end="", flush=True)
    start = time.monotonic()
    with log.open("w") as output:
        process = subprocess.Popen(command, cwd=ROOT, stdout=output, stderr=subprocess.STDOUT)
        while process.returncode is None:
            try:
                process.wait(timeout=2)
            except subprocess.TimeoutExpired:
                print(".", end="", flush=True)
    if process.returncode:
        tail = "\n".join(log.read_text(errors="replace").splitlines()[-40:])
        sys.exit(f" failed:\n{tail}\nThe whole output is in {log}")
    print(f" {time.monotonic() - start:.0f} s", flush=True)


def requirements(python: Path, extras: "list[str]") -> "set[str]":
    """What building and running need. Keeping the build tools makes a reinstall quick."""
    text = (ROOT / "pyproject.toml").read_bytes()
    settings = json.loads(subprocess.check_output([python, "-c", READ_PROJECT], input=text))
    optional = settings["project"]["optional-dependencies"]
    wanted = {*settings["build-system"]["requires"], *settings["project"]["dependencies"]}
    for extra in extras:
        if extra not in optional:
            sys.exit(f"There is no extra called {extra!r}. Choose from: {', '.join(optional)}")
        wanted.update(optional[extra])
    return wanted


def source_digest() -> str:
    """A digest of every file that goes into the package."""
    paths = [ROOT / name for name in SOURCE_FILES]
    paths += [path for folder in SOURCE_FOLDERS for path in (ROOT / folder).rglob("*")]
    digest = hashlib.sha256()
    for path in sorted(paths):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(bytes(path) + b"\0" + path.read_bytes())
    return digest.hexdigest()


def read(stamp: Path) -> str:
    return stamp.read_text() if stamp.exists() else ""


def main(folder: str, *extras: str) -> None:
    venv = Path(folder).absolute()
    python = venv / "bin" / "python"
    log = venv / "setup.log"
    install = [str(python), "-m", "pip", "install", "--disable-pip-version-check"]

    if not (python.exists() and (venv / "bin" / "pip").exists()):
        check_machine()
        venv.mkdir(parents=True, exist_ok=True)
        step(f"Creating {folder}", [sys.executable, "-m", "venv", str(venv)], log)

    stamp = venv / "requirements.stamp"
    wanted, present = requirements(python, list(extras)), set(read(stamp).splitlines())
    pins = ROOT / "constraints.txt"
    pinned = "# " + hashlib.sha256(pins.read_bytes()).hexdigest()
    if not {*wanted, pinned} <= present:
        # Python compiles the few modules that are used when it first imports them.
        command = [*install, "--no-compile", "--constraint", str(pins), *sorted(wanted)]
        step("Installing ROS 2 and the other dependencies", command, log)
        kept = present if pinned in present else set()
        stamp.write_text("\n".join(sorted({*kept, *wanted, pinned})))

    if os.environ.get("DEPENDENCIES_ONLY"):
        return
    stamp = venv / "sources.stamp"
    digest = source_digest()
    if read(stamp) != digest or not (venv / "bin" / "formation").exists():
        options = ["--no-build-isolation", "--no-deps", "--force-reinstall"]
        # Building the messages leaves a core idle. What this misses is compiled on first use.
        which = ["--all"] if "test" in extras or os.environ.get("CI") else []
        with subprocess.Popen([python, ROOT / "scripts/compile_kernels.py", *which]) as compiling:
            try:
                step("Building formation_ros", [*install, *options, str(ROOT)], log)
                if compiling.poll() is None:
                    print("Compiling the last kernels", flush=True)
                compiling.wait()
            finally:
                compiling.kill()
        stamp.write_text(digest)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit("\nInterrupted. The same command carries on from here.")
