"""The first release, installed beside this checkout, for the compatibility check and the soak."""

import io
import subprocess
import sys
import tarfile
from dataclasses import dataclass
from pathlib import Path

COMMIT = "217303b"
_CHECKOUT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Release:
    source: Path
    """Its checkout, which holds its examples."""
    packages: Path

    @property
    def environment(self) -> dict[str, str]:
        """With these variables, this interpreter and its children import the release in place of today's code."""
        return {"PYTHONPATH": str(self.packages)}


def install_release(folder: Path) -> Release:
    """Installs only the release's own two packages. It shares their dependencies with today's code."""
    release = Release(folder / "source", folder / "packages")
    archive = subprocess.run(["git", "-C", _CHECKOUT, "archive", COMMIT], stdout=subprocess.PIPE)
    if archive.returncode:
        raise SystemExit(f"This clone lacks commit {COMMIT}. If it is a shallow one, run: git fetch --unshallow")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(release.source, filter="data")
    pip = [
        sys.executable,
        "-m",
        "pip",
        "--quiet",
        "--disable-pip-version-check",
        "install",
        "--root-user-action=ignore",
    ]
    subprocess.run([*pip, "--no-deps", "--target", str(release.packages), str(release.source)], check=True)
    return release
