"""Text and YAML as editors and spreadsheets save them, and writes that cannot half happen."""

from __future__ import annotations

import codecs
import contextlib
import itertools
import os
import re
import shutil
from pathlib import Path
from typing import Any, Iterable, Iterator, Mapping, Sequence

import yaml

from tenth_core.errors import InputError, JobError, unknown_name
from tenth_core.files.inputs import check_output

MAX_TEXT_BYTES = 64_000_000
MAX_YAML_BYTES = 1_000_000
MAX_YAML_DEPTH = 20
MAX_YAML_VALUES = 1_000_000  # with every alias spelled out
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


@contextlib.contextmanager
def about(source: object) -> Iterator[None]:
    """Put the name of a file or option before any complaint that is raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except JobError as error:
        raise JobError(f"{source}: {error}") from None
    except OSError as error:
        raise InputError(f"{source}: {(error.strerror or str(error)).lower()}") from None


def users_path(folder: str | Path, name: str) -> Path:
    """A name as typed in `folder`. No shell has expanded the `~/` of a launch argument."""
    return Path(folder) / (Path(name).expanduser() if name.startswith("~/") else name)


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    """A file's text in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    with open(path, "rb") as file:
        data = file.read((min(os.fstat(file.fileno()).st_size, limit) or limit) + 1)  # a pipe has 0
    if len(data) > limit:
        raise InputError(f"larger than the limit of {limit // 1_000_000} MB")
    encoding = next((name for marks, name in _MARKS if data.startswith(marks)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        content = data.decode(encoding)
    except UnicodeDecodeError:
        content = data.decode("cp1252", errors="replace")
    if "\0" in content:
        raise InputError("not a text file")
    return content.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_yaml(path: Path) -> dict[Any, Any]:
    """The mapping in a YAML file; an empty file is an empty one."""
    return parse_yaml(read_text(path, MAX_YAML_BYTES))


def parse_yaml(text: str) -> dict[Any, Any]:
    try:
        content = yaml.load(text.replace(":\xa0", ": "), _Loader)
    except yaml.MarkedYAMLError as error:
        where = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        cure = "; use spaces, not tabs" if "\\t" in str(error.problem) else ""
        raise InputError(f"{where}not valid YAML ({error.problem}){cure}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, TypeError, LookupError, AttributeError) as error:
        raise InputError(f"not valid YAML ({str(error).splitlines()[0]})") from None
    if not isinstance(content, (dict, type(None))):
        raise InputError("expected lines of 'key: value'")
    return content or {}


def check_keys(content: object, known: Sequence[str], required: Sequence[str] = ()) -> None:
    """Refuse a mapping with a key that is not `known`, or without one that is `required`."""
    if not isinstance(content, Mapping):
        raise InputError(f"expected keys such as {', '.join(known[:3])}")
    for key in content:
        if key not in known:
            raise unknown_name("key", key, known)
    for key in required:
        if content.get(key) is None:
            raise InputError(f"the key '{key}' is missing")


def check_format(content: dict[Any, Any], newest: int) -> None:
    """Take the optional `format` out of a file's content, and refuse one from the future."""
    version = content.pop("format", 1)
    if not isinstance(version, (int, str)) or str(version) not in map(str, range(1, newest + 1)):
        raise InputError(f"its format is not one that this version of Tenth reads (1 to {newest})")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a draft to write, which becomes `path` in one step if no error is raised."""
    check_output(path)
    with about(path):
        target = Path(os.path.realpath(path))  # a link stays a link
        if target.exists() and not target.is_file():
            raise InputError("is a folder" if target.is_dir() else "is not an ordinary file")
        if target.exists() and not target.stat().st_mode & 0o222:
            raise InputError("is read-only")
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.stem}.{os.getpid()}{path.suffix}")
        try:
            yield draft
            with draft.open("rb") as file:
                os.fsync(file.fileno())  # a car's battery can go at any moment
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()


def unused_name(path: Path) -> Path:
    """For a file that the user did not name: `path`, with a number if that is taken."""
    numbered = (path.with_name(f"{path.stem}-{n}{path.suffix}") for n in itertools.count(2))
    return next(each for each in itertools.chain([path], numbered) if not os.path.lexists(each))


class Watch:
    """Tells when a file has changed and then stayed the same, so that it is not read half saved."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._seen: object = None
        self._told: object = None

    def changed(self) -> bool:
        try:
            status = self.path.stat()
            now: object = (status.st_ino, status.st_size, status.st_mtime_ns)
        except OSError:
            now = "missing"
        before, self._seen = self._seen, now
        if now != before or now == self._told:
            return False
        self._told = now
        return True


def write_text(path: Path, content: str) -> None:
    with replacing(path) as draft:
        draft.write_text(content, encoding="utf-8")


def write_csv(path: Path, header: str, rows: Iterable[Iterable[float]]) -> None:
    """A table of numbers to five decimals, under a plain header row."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8") as file:
        file.write(header + "\n")
        for row in rows:
            file.write(",".join(f"{value:.5f}".rstrip("0").rstrip(".") for value in row) + "\n")


class _Loader(yaml.SafeLoader):
    """Keeps to the limits, and refuses a key given twice, of which YAML would keep the last."""

    def __init__(self, stream: str) -> None:
        super().__init__(stream)
        self._depth = self._values = 0
        self._sizes: dict[int, int] = {}  # of each finished node, by its id

    def compose_node(self, parent: Any, index: Any) -> Any:
        is_alias, before = self.check_event(yaml.AliasEvent), self._values
        self._depth += 1
        if self._depth > MAX_YAML_DEPTH:
            raise InputError(f"nested deeper than the limit of {MAX_YAML_DEPTH}")
        node = super().compose_node(parent, index)
        self._depth -= 1
        # An alias of a node that is not finished lies inside it, and so never ends.
        self._values += self._sizes.get(id(node), MAX_YAML_VALUES) if is_alias else 1
        self._sizes[id(node)] = self._values - before
        if self._values > MAX_YAML_VALUES:
            raise InputError(f"its aliases make more than the limit of {MAX_YAML_VALUES:,} values")
        return node

    def construct_yaml_int(self, node: Any) -> Any:
        """010 is ten, as in YAML 1.2, and not eight."""
        padded = re.fullmatch(r"[-+]?0\d+", node.value)
        return int(node.value) if padded else super().construct_yaml_int(node)

    def compose_mapping_node(self, anchor: Any) -> Any:
        node = super().compose_mapping_node(anchor)
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise InputError(
                        f"line {key.start_mark.line + 1}: '{key.value}' is given twice"
                    )
                seen.add(key.value)
        return node


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_yaml_int)
