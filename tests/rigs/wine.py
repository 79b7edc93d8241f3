"""A real Windows CPython under Wine, with the built wheel in a virtual environment.

    with Windows() as windows:
        windows.run(windows.gridgossip, "demo")

CPython and Microsoft's C runtime come from conda-forge, and the dependencies are PyPI's Windows
wheels. All of it is kept in .cache/wine, and is made again when a pin or this file changes.
"""

import asyncio
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from rigs.paths import REPOSITORY

CACHE = (REPOSITORY / ".cache" / "wine").resolve()
PYTHON_VERSION = "3.11"
# pip judges markers by the computer that downloads, so it would miss pytest's colorama.
TEST_TOOLS = ("colorama", "hypothesis", "psutil", "pytest", "pytest-timeout", "trustme")
LINKER = "x86_64-w64-mingw32-ld"
PATIENCE = 900  # seconds for any one command

# Without Mono and Gecko, Wine downloads nothing, and without its menu builder it writes nothing
# outside the prefix. A crash must not wait in a debugger. NumPy needs Microsoft's own C runtime.
_OVERRIDES = "mscoree,mshtml,winemenubuilder.exe,winedbg.exe=;ucrtbase=n,b"
# Wine 8 lacks two functions. Go and Rust take their random bytes from the first.
_RANDOM_BYTES = "LIBRARY bcryptprimitives\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n"
# pyserial looks the second up on import, and calls it only to word an error of a USB port.
_SITE_CUSTOMIZE = """\
import ctypes

look_up = ctypes.WinDLL.__getitem__
ctypes.WinDLL.__getitem__ = lambda dll, name: (
    (lambda code, default: default) if name == "CM_MapCrToWin32Err" else look_up(dll, name)
)
"""


class Windows:
    """Paths are this computer's. `inside` gives the name that a Windows program knows one by."""

    drive = CACHE / "drive_c"
    home = drive / "Zoë Müller 电"  # the last letter is in no Western code page
    python = home / "venv" / "Scripts" / "python.exe"
    gridgossip = python.with_name("gridgossip.exe")
    work = home / "my work"  # emptied for each session

    def __enter__(self):
        for tool in ("wine", "wineserver", LINKER):
            if not shutil.which(tool):
                packages = "wine, wine64 and binutils-mingw-w64-x86-64"
                raise RuntimeError(f"`{tool}` is not on the PATH; on Debian, install {packages}")
        # Nothing of the caller's reaches Windows: no screen, no proxy and no settings for Python.
        self.environment = {key: os.environ[key] for key in ("PATH", "HOME") if key in os.environ}
        self.environment |= {
            "LC_ALL": "C.UTF-8",
            "WINEPREFIX": str(CACHE),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": _OVERRIDES,
        }
        try:
            with tempfile.TemporaryDirectory() as scratch:
                self._install(Path(scratch))
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        """Ends this prefix's programs, and no others."""
        self._quietly("wineserver", "--kill", check=False)
        self._quietly("wineserver", "--wait", check=False)

    def inside(self, path):
        path = Path(path).resolve()
        letter, root = ("C", self.drive) if path.is_relative_to(self.drive) else ("Z", Path("/"))
        return f"{letter}:\\" + "\\".join(path.relative_to(root).parts)

    def command_line(self, *words):
        return ["wine", *(self.inside(w) if isinstance(w, Path) else str(w) for w in words)]

    def run(self, *words, code=0):
        """Through pipes, since Wine cannot hand a Windows program one of this computer's files."""
        result = subprocess.run(
            self.command_line(*words),
            env=self.environment,
            input="",
            capture_output=True,
            encoding="utf-8",
            errors="backslashreplace",
            timeout=PATIENCE,
        )
        assert result.returncode == code, f"{words}:\n{result.stdout}{result.stderr}"
        return result

    def programs(self):
        """The names of ours that are running."""
        import psutil

        names = ("gridgossip.exe", "python.exe", "nats-server.exe")
        found = [each.info for each in psutil.process_iter(["name", "environ"])]
        ours = [each for each in found if (each["environ"] or {}).get("WINEPREFIX") == str(CACHE)]
        return [each["name"] for each in ours if each["name"] in names]

    def _install(self, scratch):
        _here("build", "--wheel", "--no-isolation", "--outdir", scratch, REPOSITORY)
        (wheel,) = scratch.glob("*.whl")
        stamp, recipe = CACHE / "recipe", self._recipe()
        is_cached = stamp.exists() and stamp.read_text() == recipe
        if not is_cached:
            shutil.rmtree(CACHE, ignore_errors=True)
            CACHE.mkdir(parents=True)
        # Wine's services start now, or they would inherit a command's pipes and hold them open.
        self._quietly("wineserver", "--persistent", check=False)  # one may be left from before
        self._quietly("wine", "winecfg", "-v", "win10")  # the first command also fills the prefix
        pip = [self.python, "-m", "pip", "install", "--quiet", "--no-index", "--no-compile"]
        if not is_cached:
            self._make_venv(scratch)
            target = ["--platform", "win_amd64", "--python-version", PYTHON_VERSION]
            pins = ["--only-binary", ":all:", "--constraint", REPOSITORY / "constraints.txt"]
            _here("pip", "download", "--dest", scratch, *target, *pins, wheel, *TEST_TOOLS)
            self.run(*pip, "--find-links", scratch, wheel, *TEST_TOOLS)
            stamp.write_text(recipe)
        else:
            self.run(*pip, "--force-reinstall", "--no-deps", wheel)
        shutil.rmtree(self.work, ignore_errors=True)
        self.work.mkdir()

    def _recipe(self):
        files = (Path(__file__), REPOSITORY / "constraints.txt")
        wine = subprocess.check_output(["wine", "--version"], env=self.environment)
        return hashlib.sha256(wine + b"".join(file.read_bytes() for file in files)).hexdigest()

    def _make_venv(self, scratch):
        exports = scratch / "exports.def"
        exports.write_text(_RANDOM_BYTES)
        library = self.drive / "windows" / "system32" / "bcryptprimitives.dll"
        subprocess.run([LINKER, "--shared", "--entry=0", "-o", library, exports], check=True)
        base, venv = self.drive / "Python", self.python.parents[1]
        asyncio.run(_fetch_python(base, scratch / "conda"))
        self.run(base / "python.exe", "-m", "venv", venv)
        (venv / "Lib" / "site-packages" / "sitecustomize.py").write_text(_SITE_CUSTOMIZE)

    def _quietly(self, *words, check=True):
        nowhere = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        subprocess.run(words, env=self.environment, check=check, timeout=PATIENCE, **nowhere)


def _here(*words):
    """Run a module with this computer's Python."""
    result = subprocess.run([sys.executable, "-m", *words], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


async def _fetch_python(folder, downloads):
    """With conda's own library, so that nobody has to install conda."""
    import rattler

    client = rattler.Client.default_client()  # which tries a failed download again
    gateway = rattler.Gateway(cache_dir=downloads / "index", client=client)
    packages = await rattler.solve(
        ["conda-forge"], [f"python={PYTHON_VERSION}"], gateway, platforms=["win-64", "noarch"]
    )
    options = {"platform": rattler.Subdir("win-64"), "client": client, "show_progress": False}
    await rattler.install(packages, folder, downloads, **options)
