"""The build backend. It is setuptools, but adds the compiled kernels to a wheel, and itself to an archive.

The setting `levels` says which processors a wheel has code for: `host`, `all`, `none`, or names with commas
between. An editable installation has none.
"""

from __future__ import annotations

import base64
import hashlib
import re
import sys
import tarfile
import tempfile
import tomllib
import zipfile
from pathlib import Path

from linking import EXTENSION, build_extension, obstacle
from setuptools import build_meta
from setuptools.build_meta import build_editable as build_editable
from setuptools.build_meta import get_requires_for_build_editable as get_requires_for_build_editable
from setuptools.build_meta import get_requires_for_build_sdist as get_requires_for_build_sdist
from setuptools.build_meta import prepare_metadata_for_build_editable as prepare_metadata_for_build_editable
from setuptools.build_meta import prepare_metadata_for_build_wheel as prepare_metadata_for_build_wheel

Settings = dict[str, str] | None
_PURE_TAG = "py3-none-any"
_TAG = "cp311-abi3-linux_x86_64"


def _levels(settings: Settings) -> str:
    """Without the means to compile, a plain installation goes on, but a request for levels fails."""
    asked = (settings or {}).get("levels")
    if asked != "none" and (reason := obstacle()):
        if asked:
            raise OSError(f"kernels cannot be compiled ahead: {reason}")
        print(f"kernels will be compiled on first use: {reason}", file=sys.stderr)
        return "none"
    return asked or "host"


def get_requires_for_build_wheel(config_settings: Settings = None) -> list[str]:
    """Finding the kernels imports the package, so compiling needs all that it needs."""
    if _levels(config_settings) == "none":
        return []
    return tomllib.loads(Path("pyproject.toml").read_text())["project"]["dependencies"]


def _record_line(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def _write_wheel(path: Path, files: dict[str, bytes]) -> None:
    """Write a pure wheel's files, and the extension that is now among them, as a wheel for this platform."""
    (record,) = (name for name in files if name.endswith(".dist-info/RECORD"))
    description = record.removesuffix("RECORD") + "WHEEL"
    text = files[description].decode().replace(_PURE_TAG, _TAG)
    files[description] = re.sub("Root-Is-Purelib: .*", "Root-Is-Purelib: false", text).encode()
    del files[record]
    files[record] = "".join([*map(_record_line, files, files.values()), f"{record},,\n"]).encode()
    with zipfile.ZipFile(path, "w") as wheel:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)


def build_wheel(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    levels = _levels(config_settings)
    if levels == "none":
        return build_meta.build_wheel(wheel_directory, config_settings, metadata_directory)
    with tempfile.TemporaryDirectory(prefix="pastore-build-") as scratch:
        work = Path(scratch)
        pure = build_meta.build_wheel(scratch, config_settings, metadata_directory)
        # The kernels are compiled from the very files that the wheel will have.
        with zipfile.ZipFile(work / pure) as wheel:
            files = {name: wheel.read(name) for name in wheel.namelist()}
            wheel.extractall(work / "root")
        build_extension(work / "root", levels, work)
        files = {EXTENSION: (work / "root" / EXTENSION).read_bytes(), **files}
    name = pure.replace(_PURE_TAG, _TAG)
    Path(wheel_directory).mkdir(parents=True, exist_ok=True)
    _write_wheel(Path(wheel_directory, name), files)
    return name


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    Path(sdist_directory).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="pastore-build-") as scratch:
        name = build_meta.build_sdist(scratch, config_settings)
        with (
            tarfile.open(Path(scratch, name)) as plain,
            tarfile.open(Path(sdist_directory, name), "w:gz") as archive,
        ):
            for member in plain:
                archive.addfile(member, plain.extractfile(member))
            for path in sorted(Path("tools/backend").glob("*.*")):
                archive.add(path, f"{name.removesuffix('.tar.gz')}/{path}")
    return name
