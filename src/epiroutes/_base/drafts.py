"""Hidden drafts of output files, and how they take those files' places."""

import os
import re
import shutil
import signal
import stat
import sys
import tempfile
import threading
import uuid
from contextlib import ExitStack, suppress
from functools import lru_cache
from pathlib import Path
from platform import node
from zlib import crc32

_MOST_LINKS = 40
# A draft is named for its machine and process, so that those of a dead process can be told.
_PREFIX = f".epiroutes-{crc32(node().encode()):x}-"
_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class _Terminated(BaseException):
    """A signal to end came while there were drafts to clear away."""


class Drafts(ExitStack):
    """Changes to some files, made by `commit`. Whatever happens, no draft is left on exit."""

    def __init__(self) -> None:
        super().__init__()
        self._finished: dict[Path, Path | None] = {}  # Each path's draft, or None to remove it.
        self.current = Path()  # The path that `commit` is changing.
        if threading.current_thread() is threading.main_thread():
            for number in _ENDING_SIGNALS:
                if signal.getsignal(number) == signal.SIG_DFL:
                    self._put_off(number)

    def begin(self, path: Path) -> Path:
        """An empty draft. One for a pipe or a device lets writers seek, which those do not."""
        if not _is_replaceable(path):
            return Path(self.enter_context(tempfile.TemporaryDirectory()), f"draft{path.suffix}")
        target = _resolved(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        _sweep(target.parent)
        draft = self._hidden_beside(target, path.suffix)
        draft.touch(0o600 if target.exists() else 0o666)  # A private file's draft is private too.
        return draft

    def finish(self, path: Path, draft: Path | None) -> None:
        self._finished[path] = draft

    def commit(self) -> None:
        """Make every change. If one fails, put back the files that were changed before it."""
        renamed = {p for p, draft in self._finished.items() if not draft or _is_renamed(draft)}
        with ExitStack() as undo:
            # What goes down a pipe cannot be taken back, so that is last.
            for path in sorted(self._finished, key=lambda path: path not in renamed):
                self.current, draft = path, self._finished[path]
                if draft and path not in renamed:
                    _copy(draft, path)
                    continue
                target = _resolved(path) if draft else path
                if len(self._finished) > 1:
                    self._keep(target, undo)
                if draft:
                    _rename(draft, target)
                else:
                    target.unlink(missing_ok=True)
            undo.pop_all()

    def _keep(self, target: Path, undo: ExitStack) -> None:
        """Arrange for `undo` to bring back the file as it is now."""
        if not os.path.lexists(target):
            undo.callback(target.unlink, missing_ok=True)
            return
        old = self._hidden_beside(target, "")
        try:
            os.link(target, old, follow_symlinks=False)
        except (OSError, NotImplementedError):  # Some file systems have no links.
            shutil.copy2(target, old, follow_symlinks=False)
        undo.callback(old.replace, target)

    def _hidden_beside(self, target: Path, suffix: str) -> Path:
        hidden = target.with_name(f"{_PREFIX}{os.getpid()}-{uuid.uuid4().hex}{suffix}")
        self.callback(_discard, hidden)
        return hidden

    def _put_off(self, number: int) -> None:
        """Let a signal end the process only once the drafts are cleared away."""
        came = []

        def interrupt(*_: object) -> None:
            came.append(number)
            if len(came) == 1:
                raise _Terminated

        def restore() -> None:
            signal.signal(number, signal.SIG_DFL)
            if came:
                signal.raise_signal(number)

        self.callback(restore)
        signal.signal(number, interrupt)


def _is_renamed(draft: Path) -> bool:
    return draft.name.startswith(_PREFIX)


def _rename(draft: Path, target: Path) -> None:
    if before := status_of(target):
        with suppress(OSError, AttributeError):  # Not everyone may, and not on Windows.
            os.chown(draft, -1, before.st_gid)
            os.chown(draft, before.st_uid, -1)
        draft.chmod(stat.S_IMODE(before.st_mode))
    draft.replace(target)


def _copy(draft: Path, path: Path) -> None:
    """For what must stay the same file."""
    if (stream := descriptor(path)) is not None:
        sys.stdout.flush()
    # To open /dev/stdout afresh would empty a file that the shell is adding to.
    place = path if stream is None else os.dup(stream)
    # A reader that has had enough, as `head` has, is no reason to lose the other files.
    with suppress(BrokenPipeError), open(place, "wb") as target, draft.open("rb") as source:  # noqa: PTH123
        shutil.copyfileobj(source, target)


def _discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


@lru_cache(maxsize=64)  # Once is enough, and a checkpoint's folder has thousands of files.
def _sweep(folder: Path) -> None:
    """Clear away the drafts of processes that were killed outright."""
    for path in folder.glob(f"{_PREFIX}*"):
        import psutil

        owner = re.match(r"(\d{1,9})-[0-9a-f]{32}", path.name.removeprefix(_PREFIX))
        if owner and not psutil.pid_exists(int(owner[1])):
            _discard(path)


def _resolved(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _is_replaceable(path: Path) -> bool:
    """Not a pipe or a device, a file with a second name, or one that is locked in its folder."""
    if descriptor(path) is not None:
        return False
    if (status := status_of(target := _resolved(path))) is None:
        return True
    is_lone_file = stat.S_ISREG(status.st_mode) and status.st_nlink == 1
    return is_lone_file and os.access(target, os.W_OK) and os.access(target.parent, os.W_OK)


def status_of(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None


def descriptor(path: Path) -> int | None:
    """The open file of this process that a path such as /dev/stdout stands for."""
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) == os.path.realpath("/dev/fd"):
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None
