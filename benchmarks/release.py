"""The first release, installed beside this checkout, for the compatibility check and the soak."""

import io
import subprocess
import sys
import tarfile
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

COMMIT = "217303b"
_CHECKOUT = Path(__file__).parents[1]
_FOLDER = _CHECKOUT / ".venv" / f"release-{COMMIT}"
"""It stays there, because the release compiles its kernels again wherever it is installed anew."""


@dataclass(frozen=True)
class Release:
    source: Path
    """Its checkout, which holds its examples."""
    packages: Path

    @property
    def environment(self) -> dict[str, str]:
        """With these variables, this interpreter and its children import the release in place of today's code."""
        return {"PYTHONPATH": str(self.packages)}


def install_release() -> Release:
    """Installs only the release's own two packages, once. It shares their dependencies with today's code."""
    if not _FOLDER.exists():
        _FOLDER.parent.mkdir(exist_ok=True)
        with TemporaryDirectory(dir=_FOLDER.parent) as scratch:
            _install(Path(scratch, "release"))
            Path(scratch, "release").rename(_FOLDER)
    return Release(_FOLDER / "source", _FOLDER / "packages")


def _install(folder: Path) -> None:
    archive = subprocess.run(["git", "-C", _CHECKOUT, "archive", COMMIT], stdout=subprocess.PIPE)
    if archive.returncode:
        raise SystemExit(f"This clone lacks commit {COMMIT}. If it is a shallow one, run: git fetch --unshallow")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "source", filter="data")
    flags = ["--quiet", "--disable-pip-version-check", "--root-user-action=ignore", "--no-deps"]
    target = ["--target", str(folder / "packages"), str(folder / "source")]
    subprocess.run([sys.executable, "-m", "pip", "install", *flags, *target], check=True)
