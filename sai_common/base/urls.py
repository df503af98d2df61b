"""Addresses, which may hold passwords. Every error and log line passes through `redacted`."""

import re
from urllib.parse import quote

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")
# A password may hold any character, a path loses one slash of `://`, and a message may quote only a part.
_SECRETS = re.compile(
    r"(?P<before>\w\w:/+)(?:[^\s:/@]*:(?:(?!://).)*@|[^\s/]*@|:\S+)"  # SCHEME://USER:PASSWORD@
    r"|(?P<option>[?&]password=)\S*"
    r"|(?<![^\s'\"=])[\w.-]*:(?!/)\S+@"  # USER:PASSWORD@, without a scheme
)


def is_url(text: str) -> bool:
    return bool(_SCHEME.match(text))


def redacted(text: str) -> str:
    return _SECRETS.sub(lambda found: found["before"] or found["option"] or "", text)


def describe_url(url: str) -> str:
    """The URL without its user, password and options."""
    # A password may hold any character, so nothing before the last @ is shown.
    scheme, separator, rest = re.split(r"[?&]password=", url)[0].partition("://")
    return (scheme + separator) * bool(separator) + (rest or scheme).rpartition("@")[2].partition("?")[0]


def with_password(url: str, password: str | None) -> str:
    """Add a password of any characters. One that the URL has already goes before it."""
    return f"{url}{'&' if '?' in url else '?'}password={quote(password, safe='')}" if password else url
