"""Network file systems, macOS and old C libraries, each imitated by what it does differently."""

import errno
import fcntl
import os
import stat
import sys
from unittest import mock

import pytest

import pastore
from pastore.native import libc
from pastore.storage import files, workspace
from tests.storage.support import NEW, OLD, names_in, stored_edges

LEFTOVER = f".pastore-build-{'0' * 16}"


def failing(code):
    def fail(*arguments, **keywords):
        raise OSError(code, os.strerror(code))

    return fail


def survives_another_build(parent, before_it=lambda: None):
    with workspace.workspace(parent) as running:
        (running / "work").write_text("mine")
        before_it()
        with workspace.workspace(parent):
            survived = (running / "work").exists()
    assert names_in(parent) == []
    return survived


def test_a_build_survives_where_a_folders_lock_stays_on_the_client(tmp_path, monkeypatch):
    flock = fcntl.flock
    ignored = []

    def as_on_nfs(descriptor, operation):
        if stat.S_ISREG(os.fstat(descriptor).st_mode):
            assert fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_RDWR  # NFS locks only what may be written.
            flock(descriptor, operation)
        else:
            ignored.append(operation)

    monkeypatch.setattr(fcntl, "flock", as_on_nfs)
    assert survives_another_build(tmp_path)
    assert ignored


@pytest.mark.parametrize("name", ["another", os.uname().nodename])
def test_a_build_survives_where_every_lock_stays_on_the_client(tmp_path, monkeypatch, name):
    ignored = []
    monkeypatch.setattr(fcntl, "flock", lambda descriptor, operation: ignored.append(operation))
    assert survives_another_build(
        tmp_path, lambda: monkeypatch.setattr(workspace, "_this_machine", lambda: ("another kernel", name))
    )
    assert ignored


def test_a_file_system_with_no_locks_builds_and_clears_nothing(tmp_path, monkeypatch):
    refuse = mock.Mock(side_effect=failing(errno.ENOLCK))
    monkeypatch.setattr(fcntl, "flock", refuse)
    assert survives_another_build(tmp_path)
    assert refuse.called
    pastore.build(OLD, tmp_path / "g").close()
    assert stored_edges(tmp_path / "g") == OLD
    (later := tmp_path / "locks come back").mkdir()
    assert survives_another_build(later, monkeypatch.undo)


@pytest.mark.parametrize(("name", "cleared"), [(os.uname().nodename, True), ("another", False)])
def test_what_a_power_cut_left_is_cleared_by_its_own_machine(tmp_path, name, cleared):
    (owner := tmp_path / LEFTOVER / "owner").parent.mkdir()
    owner.write_text(f"an earlier kernel\n{name}")
    os.utime(owner, (0, 0))
    with workspace.workspace(tmp_path):
        assert owner.exists() != cleared


@pytest.mark.parametrize("local", [False, True])
def test_a_folder_that_names_no_owner_is_cleared_only_on_a_local_disk(tmp_path, monkeypatch, local):
    monkeypatch.setattr(libc, "is_on_local_disk", lambda path: local)
    (work := tmp_path / LEFTOVER / "work").parent.mkdir()
    work.touch()
    with (
        files.opened(work.parent, os.O_RDONLY) as folder,
        files.locked(folder),
        workspace.workspace(tmp_path),
    ):
        assert work.exists()
    with workspace.workspace(tmp_path):
        assert work.exists() != local


@pytest.mark.parametrize("refusal", [None, errno.ENOTSUP, errno.EIO])
def test_builds_and_exports_reach_the_drive_on_macos(tmp_path, monkeypatch, refusal):
    full, plain = [], []

    def control(descriptor, command):
        assert command == 51
        if refusal:
            failing(refusal)()
        full.append(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda descriptor: plain.append(os.fstat(descriptor).st_ino))
    if refusal == errno.EIO:
        with pytest.raises(OSError, match="Input/output error"):
            pastore.build(OLD, tmp_path / "g")
        return
    (exports := tmp_path / "exports").mkdir()
    with pastore.build(OLD, tmp_path / "g") as graph:
        pastore.export(graph, exports / "edges.txt")
    everything = {path.stat().st_ino for path in [tmp_path, *tmp_path.rglob("*")]}
    assert (set(full), set(plain)) == ((set(), everything) if refusal else (everything, set()))


@pytest.mark.skipif(sys.platform != "linux", reason="renameat2 is Linux's")
def test_overwrite_works_with_a_c_library_that_lacks_renameat2(tmp_path, monkeypatch):
    real = libc._libc
    asked = set()

    class Older:
        def __getattr__(self, name):
            asked.add(name)
            return getattr(real, name.replace("renameat2", "no_such_function"))

    monkeypatch.setattr(libc, "_libc", Older())
    pastore.build(OLD, tmp_path / "g").close()
    pastore.build(NEW, tmp_path / "g", overwrite=True).close()
    assert stored_edges(tmp_path / "g") == NEW
    assert asked >= {"renameat2", "syscall"}


@pytest.mark.parametrize("links", [True, False])
def test_a_file_is_linked_or_else_copied(tmp_path, monkeypatch, links):
    (source := tmp_path / "source").write_bytes(content := os.urandom((2 << 20) + 5))
    (tmp_path / "pointer").symlink_to("source")
    if not links:
        monkeypatch.setattr(os, "link", failing(errno.EXDEV))
    with files.opened(tmp_path, os.O_RDONLY) as folder:
        files.link_or_copy(folder, "pointer", new := tmp_path / "new")
        with pytest.raises(FileExistsError):
            files.link_or_copy(folder, "source", new)
    assert new.read_bytes() == content and new.samefile(source) == links and not new.is_symlink()
