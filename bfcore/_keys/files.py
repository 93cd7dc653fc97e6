"""Study files: from YAML or JSON in any usual encoding to keys with their values as text.

Scalars are left as text so that one reader, which knows the key, decides what 1:2 or 010 means.
"""

import codecs
import json
import re
from collections.abc import Iterable
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from bfcore._errors import Caution, InputError
from bfcore._keys import values
from bfcore._keys.keys import KEYS

FORMAT = 1
"""The version of study files and stored results."""

MAX_LENGTH = 1_000_000
_MAX_DEPTH = 12
_MAX_VALUES = 20_000  # 2,000 looks need under half of this
_MAX_ALIASES = 2_000
_NULLS = ("null", "~", "none")
_TOO_DEEP = "is too deeply nested or too long for a study; write one key: value on each line"
_FREE_TEXT = re.compile(r"(?i)(\b(?:title|event)[\"']?:.*(?:\n[ \r].*|\n(?=\n))*)")
_COMMENT_OR_TEXT = re.compile(
    r"(?im)^(title|event) *[:=](?![ \t]*[\"'])[ \t]*(?!null\s)[^#\s].*?[ \t](#.*)"
)
_ITEM = r"(?:[\d./%]+|null|None|\[[^()\n]*\])"
_TUPLE = re.compile(rf"(?<![\"'])\( *({_ITEM}(?:(?:, +{_ITEM})+|,{_ITEM})) *\)")
_HIDDEN_COMMA = "\ue000"  # a private-use character, which YAML takes for a letter


def _mapping(pairs: Iterable[tuple[str, object]]) -> dict[str, object]:
    try:
        return values.named(pairs)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(str(error)) from None


def _tidied(text: str) -> str:
    """Rewrite what people type, and YAML would refuse or split in the wrong place."""
    text = values.in_plain_signs(text)
    text = re.sub(r"(?<![\w.])([\d.]+) *: +(?=[\d.])", r"\1:", text)  # 1 : 2
    text = re.sub(r"(?i)([{,] *[a-z_]+) *[:=] *", r"\1: ", text)  # {max:1/3}
    text = re.sub(r"(?i)beta *\([^()\n]*\)", lambda beta: beta[0].replace(",", _HIDDEN_COMMA), text)
    # A tuple is a list, and so is a tuple of them, except in a printed design such as (9, 8)→27.
    return "".join(
        line
        if re.search("→|->|treatment\\)", line)
        else _TUPLE.sub(r"[\1]", _TUPLE.sub(r"[\1]", line))
        for line in text.splitlines(keepends=True)
    )


def parse_yaml(text: str) -> object:
    """Read YAML as people type it. A missing value becomes empty text."""
    pieces = _FREE_TEXT.split(re.sub(r"\t#|\xa0#(?= )", " #", text))
    pieces[::2] = map(_tidied, pieces[::2])
    try:
        return _parse_strict_yaml("".join(pieces))
    except InputError:
        with suppress(InputError):  # a stray no-break space, for one, was not meant as indentation
            return _parse_strict_yaml(text)
        raise


def _parse_strict_yaml(text: str) -> object:
    from ruamel.yaml import YAML, MappingNode, Node, SequenceNode
    from ruamel.yaml.error import YAMLError

    # Parsing so many values would take seconds.
    aliases = len(re.findall(r"[,\[:-]\s?\*\w", text))
    if text.count(",") + text.count("[") + text.count("- ") > _MAX_VALUES or aliases > _MAX_ALIASES:
        raise InputError(_TOO_DEEP)
    seen = length = 0

    def plain(node: Node, depth: int, key: str = "") -> object:
        nonlocal seen, length
        seen, length = seen + 1, length + len(node.value)
        # Aliases can loop, or multiply a short file into a vast one.
        if depth > _MAX_DEPTH or seen > _MAX_VALUES or length > MAX_LENGTH:
            raise InputError(_TOO_DEEP)
        if isinstance(node, SequenceNode):
            return [plain(item, depth + 1) for item in node.value]
        if isinstance(node, MappingNode):
            names = [str(plain(name, depth + 1)) for name, _ in node.value]
            pairs = zip(names, node.value, strict=True)
            return _mapping((name, plain(item, depth + 1, name)) for name, (_, item) in pairs)
        nulls = _NULLS[:2] if values.as_key(key) == "title" else _NULLS
        is_null = not getattr(node, "style", None) and node.value.lower() in nulls
        return None if is_null else node.value.replace(_HIDDEN_COMMA, ",")

    try:
        root = YAML(typ="base", pure=True).compose(text)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except (YAMLError, ValueError, AssertionError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        problem = values.shown(getattr(error, "problem", None) or error)
        raise InputError(
            f"is not valid YAML{where} ({problem}); "
            'close every bracket, line up the keys, and put text with a colon in "straight quotes"'
        ) from None
    return None if root is None else plain(root, 0)


def _check_depth(content: object, depth: int = 0) -> None:
    if depth > _MAX_DEPTH:
        raise InputError(_TOO_DEEP)
    if isinstance(content, dict | list):
        for entry in content.values() if isinstance(content, dict) else content:
            _check_depth(entry, depth + 1)


def parse(text: str) -> object:
    """Read a whole file of either kind."""
    as_json = None
    if text.lstrip().startswith("{"):
        try:
            content = json.loads(text, object_pairs_hook=_mapping, parse_int=str, parse_float=str)
            _check_depth(content)
            return content
        except RecursionError:
            raise InputError(_TOO_DEEP) from None
        except json.JSONDecodeError as error:  # YAML has braces too, so it gets its turn
            where = f"line {error.lineno}, column {error.colno}"
            as_json = f"is not valid JSON at {where} ({error.msg}); check commas, quotes and braces"
    # People leave out the space after a key's colon, write = for it, or leave tabs beside values.
    text = re.sub(r"(?m)^(\w+)(?::| *=)[ \t\xa0]*", r"\1: ", text)
    try:
        return parse_yaml(re.sub(r"(?m)(?<![ \t])[ \t]+(?=\r?$)", "", text))
    except InputError as error:
        if as_json and re.match(r'\s*\{\s*"', text):
            raise InputError(as_json) from None
        if tab := re.search(r"(?m)^ *\t[ \t]*[^\s#]", text):
            line = text.count("\n", 0, tab.start()) + 1
            raise InputError(
                f"{error}. Line {line} is indented with a tab; use spaces, not tabs"
            ) from None
        raise


_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_GUESS = "cp1252"


def _decode(data: bytes) -> tuple[str, str]:
    """Return the text, and the encoding that it was read in."""
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and 0 in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", _GUESS]:
        try:
            return data.decode(encoding), encoding
        except UnicodeDecodeError:
            continue
    raise InputError("is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


def _study_keys(content: object) -> dict[str, object]:
    if not isinstance(content, dict) or not content:
        raise InputError("holds no keys; write one key: value on each line, as bfcore init does")
    keys = dict(content)
    if (version := keys.pop("format", FORMAT)) not in (FORMAT, f"{FORMAT}", f"{FORMAT}.0"):
        raise InputError(
            f"has format {values.shown(version)}, but this bfcore reads format {FORMAT}; "
            "upgrade bfcore"
        )
    for key, value in keys.items():
        # An empty value must not switch off a target that is on by default.
        if value == "" and key in KEYS:
            if KEYS[key].default is not None:
                raise InputError(f"gives {key} no value; give one, or remove the line")
            keys[key] = None
    return keys


def read_file(path: str | PathLike[str]) -> tuple[dict[str, object], list[Caution], dict[str, Any]]:
    """Return a file's study keys, any doubt about its text, and the stored result if it is one."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_LENGTH + 1)
        if len(data) > MAX_LENGTH:
            raise InputError("is over 1 MB, too large to be a study; check the path")
        text, encoding = _decode(data)
        keys = _study_keys(parse(text))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    except InputError as error:
        raise InputError(f"{path} {error}") from None
    stored: dict[str, Any] = {}
    is_result = keys.keys() & {"characteristics", "log_bf01"}
    if is_result and isinstance(study := keys.get("study"), dict):
        stored, keys = keys, study
    texts = {key: keys[key] for key in ("title", "event") if not str(keys.get(key)).isascii()}
    guessed = texts.items() if encoding == _GUESS else ()
    doubts = [Caution("encoding", {"key": key, "text": values.shown(t)}) for key, t in guessed]
    for key, comment in _COMMENT_OR_TEXT.findall(text):  # title: Trial #2
        doubts.append(Caution("comment", {"key": key.lower(), "text": values.shown(comment)}))
    return keys, doubts, stored
