"""Set up a virtual environment in .venv, then open the course or run the tests.

python3 run.py start [DIR] [JupyterLab options]
python3 run.py test [pytest options]
python3 run.py benchmark [NAME ...]
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PYTHON = ROOT / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
COMMANDS = {
    "start": ("", ["-m", "qn_teach.cli", "start"]),
    "test": ("[dev]", ["-m", "pytest", "--nbval", "-n", "auto", "--dist", "loadfile"]),
    "benchmark": ("[dev]", ["-m", "tests.benchmarks"]),
}


def install(extras: str) -> None:
    """Install the package, unless that has been done for this pyproject.toml and this folder."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = ROOT / ".venv" / f"installed{extras}"
    if stamp.exists() and stamp.read_text("ascii") == wanted and PYTHON.exists():
        return
    print("Installing into .venv. This takes a few minutes, and happens once.", flush=True)
    if not (PYTHON.exists() and list(PYTHON.parent.glob("pip*"))):
        venv.create(ROOT / ".venv", with_pip=True)
    subprocess.run(
        [str(PYTHON), "-m", "pip", "install", "--quiet", "--editable", f".{extras}"],
        cwd=ROOT,
        check=True,
    )
    stamp.write_text(wanted, "ascii")


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        print(
            f"qn_teach needs Python 3.11 or later, and this is {sys.version.split()[0]}.",
            file=sys.stderr,
        )
        return 2
    if len(sys.argv) < 2 or sys.argv[1] not in COMMANDS:
        print(__doc__, file=sys.stderr)
        return 2
    extras, arguments = COMMANDS[sys.argv[1]]
    try:
        install(extras)
    except subprocess.CalledProcessError:
        print(
            "The installation failed; the cause is above. Run this again to retry.", file=sys.stderr
        )
        return 1
    path = os.pathsep.join([str(PYTHON.parent), os.environ.get("PATH", "")])
    folder = None if sys.argv[1] == "start" else ROOT
    with subprocess.Popen(
        [str(PYTHON), *arguments, *sys.argv[2:]], cwd=folder, env={**os.environ, "PATH": path}
    ) as child:
        while True:
            try:
                return child.wait()
            except KeyboardInterrupt:
                continue  # The child gets the same Ctrl-C, and decides.


if __name__ == "__main__":
    sys.exit(main())
