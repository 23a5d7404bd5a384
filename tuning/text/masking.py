"""Keeps passwords, tokens and keys out of all that is stored, sent or printed.

A secret is known by its place: in an address, or after a name such as `--password`. Once it has
been seen in a command, an instance or the environment, it is also known wherever it stands.
"""

import contextlib
import functools
import json
import logging
import os
import re
import shlex
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import quote, quote_plus, unquote

from swarmtune.algorithms.errors import InputError, RunError, log
from swarmtune.tuning.text.fingerprints import fingerprint

MASK = "***"
# Where a replay will need the secret, its mask names the variable that can bring it back.
NAMED_MASK = re.compile(r"\*\*\*(SWARMTUNE_SECRET_[0-9A-F]{8})\*\*\*")

# Names, in lower case with underscores: from those that say the most to those that say the least.
_PASSWORD = re.compile(
    r"(password|passwd|pwd|passphrase|secret|(api|access|auth|bearer|refresh|session)_?token|"
    r"(api|access|account|auth|client|encryption|licen[cs]e|private|secret|signing)_?key)$"
)
_TOKEN = re.compile(r"(token|credentials?|authorization|(^|_)(auth|pass|pat|pw))$")
_KEY = re.compile(r"(^|_)(key|sig|signature)$|(^|_)(password|secret|token|key)_")
_OTHER_NAME = re.compile(
    r"^(no|ask|use|max|min|num)_|(sort|order|group|cache|primary|public)_(by_)?key$|"
    r"(stop|start|end|eos|bos|pad)_token$|_(file|path|dir|url|uri|env|name|id|type|size)$"
)
_PLACEHOLDER = r"\{[^{}]+\}|\$\{*[A-Z_][A-Z\d_]*\}*"  # Ours, or a shell's.
_NO_VALUE = re.compile(
    r"(?i:true|false|yes|no|on|off|none|null)|\d{0,3}|[-+]?\d*\.\d+(e[-+]?\d+)?|--.*|\*+|"
    rf"\S+\.(pem|key|lic|json|txt|toml|ya?ml)|{_PLACEHOLDER}"
)
_USUAL_PASSWORDS = {"changeme", "database", "disabled", "password", "postgres", "required"}
_WORDS = re.compile(r"([A-Z]?[a-z]++)++\d{0,4}|\d+")

_VALUE = (
    r"""(?:(?P<quote>\\?["'])(?P<quoted>[^\n]{0,4000}?)(?P=quote)(?![\w"])|"""
    r"""(?P<bare>[^\s"'&;,]{0,4000}[^\s"'&;,)\]]))"""
)
_WHOLE_WORD = re.compile(r"""[^\s"']{0,4000}[^\s"'&;,)\]]""")
_NAMED_VALUE = re.compile(
    # Only names that may matter, since a solver's line of assignments can be very long.
    r"(?<![\w.-])(?=[\w.-]{0,60}?(?i:pa[st]|pw|secret|token|key|cred|auth|sig))(?P<name>[\w.-]++)"
    rf"""(?=(?P<sign>\\?["']?(?:[ \t]*[=:][ \t]*|,[ \t]*(?=["'])|[ \t]+))(?:Bearer |Basic )?"""
    rf"{_VALUE})"
)
# A path may have lost one of the two slashes, and a password may hold both "/" and "@".
_LOGIN = re.compile(
    r"\b(?P<scheme>\w{2,20})://?(?P<user>[^\s/:?,\[]{0,2000}?)"
    r"(:(?P<password>((?!://)\S){0,2000}?))?@(?![^\s/?,'\"]*@)"
)
_BY_ITS_FORM = re.compile(
    r"""(?:(?<![\w-])(?:-u|--user)["']?[ =,]+["']?[\w.@-]+:(?!//)(?P<login>[^\s"']+))|"""
    r"\b[Bb]earer (?P<bearer>[\w.~+/=-]{16,})|"
    r"\b(?P<issued>(?:gh[pousr]_|github_pat_|glpat-|hf_|sk-|xox[a-z]-)(?=\S*[A-Z])[\w-]{20,}|"
    r"eyJ[\w-]{10,2000}\.[\w-]{10,}\.[\w-]+)"
)

_Span = tuple[int, int]
_SEEN: dict[str, str] = {}  # The secrets of this process's commands and instances, by variable.


class VerbatimError(InputError):
    """Shows what an export would run. A mask could hide code from the one who is to trust it."""


def masked(text: str) -> str:
    """Mask a message or a solver's output. Do so before cutting it, which may halve a secret."""
    known = [*_in_environment(), *_SEEN.values()]
    spans = [*_spans_by_place(text, is_given=False), *_spans_of(text, known)]
    return _replaced(text, spans, lambda secret: MASK)


def hidden(given: Any) -> Any:
    """Mask a command's words or an instance, so that each secret can be put back."""
    # Not all that were seen: what is stored must not depend on this process's earlier studies.
    known = _in_environment()

    def named_mask(secret: str) -> str:
        remember(secret)
        known.append(secret)
        return f"{MASK}{variable_for(secret)}{MASK}"

    _mask_within(given, [], named_mask)  # A secret may stand a second time, without its name.
    return _mask_within(given, list(set(known)), named_mask)


def hidden_spec(spec: Any) -> Any:
    """Mask an own solver's description. Its other keys hold patterns, names and numbers."""
    if not isinstance(spec, dict):
        return spec
    keys = spec.keys() & {"command", "options_template", "requires"}
    return spec | {key: hidden(spec[key]) for key in keys}


def secrets_in(given: Any) -> dict[str, str]:
    """Find the secrets of a command's words or an instance, each under its variable."""
    variables = NAMED_MASK.findall(json.dumps(hidden(given)))
    return {variable: _SEEN[variable] for variable in variables if variable in _SEEN}


def secrets_of_environment() -> dict[str, str]:
    """Find the secrets that this process has inherited or set, each under its variable."""
    return {variable_for(each): each for each in _in_environment()}


def remember(secret: str) -> None:
    """Mask this from now on, wherever it stands."""
    _SEEN[variable_for(secret)] = secret


def without_variables(text: str) -> str:
    """Shorten the masks in a hidden text, for a reader."""
    return NAMED_MASK.sub(MASK, text)


def variable_for(secret: str) -> str:
    """Name a variable after the secret's digest, so that no two secrets share one."""
    return f"SWARMTUNE_SECRET_{fingerprint(secret)[:8].upper()}"


@contextlib.contextmanager
def masking_errors() -> Iterator[None]:
    """Mask the message of each of our errors that passes."""
    try:
        yield
    except VerbatimError:
        raise
    except (InputError, RunError) as error:
        if (message := masked(str(error))) != str(error):
            error.args, error.__cause__ = (message,), None  # The cause may hold the secret too.
        raise


def _mask_warning(record: logging.LogRecord) -> bool:
    record.msg, record.args = masked(record.getMessage()), None
    return True


log.addFilter(_mask_warning)


def _mask_within(given: Any, known: list[str], mask: Callable[[str], str], name: str = "") -> Any:
    """Mask the secrets in a value. `name` is the key that it stands under, or its option."""
    if isinstance(given, dict):
        return {key: _mask_within(each, known, mask, key) for key, each in given.items()}
    if isinstance(given, list):
        options = [each if isinstance(each, str) and each.startswith("-") else "" for each in given]
        pairs = zip(given, ["", *options], strict=False)
        return [_mask_within(each, known, mask, option) for each, option in pairs]
    if not isinstance(given, str):
        return given
    if "=" not in name and _is_secret(name, given, is_assigned=True, is_given=True):
        return mask(given)
    key, _, value = given.partition("=")
    is_setting = re.fullmatch(r"-[\w.-]+|[A-Z_\d]+", key) and not re.search(r" -|^['\"]", value)
    if is_setting and _is_secret(key, value, is_assigned=True, is_given=True):
        return f"{key}={mask(value)}"  # The word is already split off, so it may hold anything.
    option = f"{name} " if name in ("-u", "--user") else ""
    text = option + given
    spans = [*_spans_by_place(text, is_given=True), *_spans_of(text, known)]
    return _replaced(text, spans, mask).removeprefix(option)


def _replaced(text: str, spans: list[_Span], mask: Callable[[str], str]) -> str:
    """Replace each span by its mask. Spans that overlap get one mask."""
    merged: list[_Span] = []
    for start, end in sorted(spans):
        if merged and start < merged[-1][1]:
            start, earlier_end = merged.pop()
            end = max(end, earlier_end)
        merged.append((start, end))
    for start, end in reversed(merged):
        if not NAMED_MASK.search(text[start:end]):
            text = text[:start] + mask(text[start:end]) + text[end:]
    return text


def _spans_of(text: str, secrets: list[str]) -> Iterator[_Span]:
    """Find these secrets, wherever they stand."""
    for secret in secrets:
        for spelling in _spellings(secret):
            if spelling in text:
                yield from (match.span() for match in re.finditer(re.escape(spelling), text))


def _spans_by_place(text: str, is_given: bool) -> Iterator[_Span]:
    """Find the secrets that their place or form gives away.

    `is_given` says that the text is a command's word or a setting, and not prose.
    """
    found = [(match, _secret_part(match)) for match in _LOGIN.finditer(text)]
    found += [(match, match.lastgroup) for match in _BY_ITS_FORM.finditer(text)]
    for match, part in found:
        if part and not re.fullmatch(_PLACEHOLDER, match[part]):
            yield match.span(part)
    for match in _NAMED_VALUE.finditer(text):
        name, sign = match["name"], match["sign"]
        group = "quoted" if match["quote"] else "bare"
        is_option = name.startswith("-")
        is_query = text.endswith(("?", "&"), 0, match.start())
        # In prose, a word after "password:" or "token" is only the sentence going on.
        is_assigned = is_option or "=" in sign or (":" in sign and (is_given or group == "quoted"))
        if not (is_assigned or ":" in sign or _looks_issued(match[group])):
            continue
        if is_query and re.fullmatch(r"(?i)key|sig|.*signature", name):
            name = "token"
        start, end = match.span(group)
        if is_option and group == "bare" and (word := _WHOLE_WORD.match(text, start)):
            end = word.end()  # Only in an address or a list do "&", ";" and "," end a value.
        if _is_secret(name, text[start:end], is_assigned, is_assigned and (is_given or is_query)):
            yield start, end


def _secret_part(login: re.Match[str]) -> str | None:
    """Name the group of a login that holds a secret, if any does."""
    is_web, password = login["scheme"].lower() in ("http", "https"), login["password"]
    if not password or password == "x-oauth-basic":
        return "user" if is_web and login["user"] else None  # A token may stand as the user.
    if is_web and re.match(r"\d+[/?#]", password):  # It is a port.
        return None
    return "password"


def _is_secret(name: str, value: str, is_assigned: bool, is_given: bool) -> bool:
    """Judge a named value. The less the name says, the more it must look like a secret."""
    name = re.sub(r"[^a-z\d]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()).strip("_")
    is_password, is_token = _PASSWORD.search(name), _TOKEN.search(name)
    if not (is_password or is_token or _KEY.search(name)):
        return False
    if _OTHER_NAME.search(name) or _NO_VALUE.fullmatch(value) or NAMED_MASK.search(value):
        return False
    if name in ("pwd", "oldpwd") and value.startswith("/"):  # A shell's working folder.
        return False
    if is_password and is_assigned:
        return True
    if is_token and is_given:
        return len(value) >= (10 if value.isdecimal() else 6)
    return _looks_random(value) or (not is_given and variable_for(value) in _SEEN)


def _looks_random(value: str) -> bool:
    if value.startswith(("/", "./", "../", "~")):
        return False
    runs = re.findall(r"[A-Za-z\d]{8,}", value)
    return _looks_issued(value) or not all(map(_WORDS.fullmatch, runs))


def _looks_issued(value: str) -> bool:
    is_one_word = re.fullmatch(r"[\w.~+/=-]{16,}", value)
    return bool(is_one_word) and len(re.findall(r"\d[A-Za-z-]|[A-Za-z]\d", value)) >= 3


@functools.lru_cache(4096)
def _spellings(secret: str) -> frozenset[str]:
    """List how a program may print it. One that could stand in any text has no spelling."""
    if secret.isdecimal():
        shortest = 16
    elif secret.isalpha():
        shortest = 8
    else:
        shortest = 7
    if len(secret) < shortest or secret.lower() in _USUAL_PASSWORDS:
        return frozenset()
    in_addresses = quote(secret, "", errors="replace"), quote_plus(secret, errors="replace")
    in_quotes = repr(secret)[1:-1], json.dumps(secret)[1:-1], shlex.quote(secret).strip("'")
    # A command has its braces doubled, and a key of several lines is printed line by line.
    filled = secret.replace("{{", "{").replace("}}", "}")
    lines = (line for line in secret.split() if len(line) >= 16)
    return frozenset({secret, filled, unquote(secret), *in_addresses, *in_quotes, *lines})


def _in_environment() -> list[str]:
    return [secret for pair in list(os.environ.items()) for secret in _in_variable(*pair)]


@functools.lru_cache(4096)
def _in_variable(name: str, value: str) -> tuple[str, ...]:
    is_path = os.path.isabs(value) and os.path.exists(value)  # noqa: PTH110, PTH117
    if not is_path and _is_secret(name, value, is_assigned=True, is_given=True):
        return (value.strip(),)
    return tuple(value[start:end] for start, end in _spans_by_place(value, is_given=True))
