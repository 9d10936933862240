"""Fetch one address, try again when the server is busy, and name the cause of a failure."""

import random
import re
import sys
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus

from robiv_teach.data import browser_download

ATTEMPTS = 5
FIRST_WAIT_SECONDS = 1.0
MAX_TOTAL_WAIT_SECONDS = 120
_BUSY = (408, 429, 500, 502, 503, 504)
_PHRASES = {status.value: status.phrase for status in HTTPStatus}
_CHECK_PROXY = "Check the settings HTTPS_PROXY and HTTP_PROXY"


class TransferError(Exception):
    """Why a download failed, and whether another attempt could do better."""

    def __init__(self, cause: str, may_pass: bool = False, asked_wait: float = 0) -> None:
        """Take the cause, and the seconds that the server asked us to wait."""
        super().__init__(cause)
        self.may_pass, self.asked_wait = may_pass, asked_wait


def fetch(url: str, name: str, timeout: float) -> bytes:
    """Return what is at the address, or raise `TransferError`."""
    waited, attempt = 0.0, 1
    while True:
        try:
            return _fetch_once(url, timeout)
        except TransferError as error:
            if not error.may_pass:
                raise
            if attempt == ATTEMPTS:
                raise TransferError(f"{error}, in {attempt} attempts. Try again later") from error
            # The random part keeps a class behind one address from coming back all at once.
            back_off = FIRST_WAIT_SECONDS * 2 ** (attempt - 1)
            wait = max(error.asked_wait, back_off) + random.uniform(0, back_off)
            if waited + wait > MAX_TOTAL_WAIT_SECONDS:
                raise TransferError(f"{error}. Try again in {wait:,.0f} seconds") from error
            print(f"{name}: {error}. Trying again in {wait:.0f} s.", file=sys.stderr)
        time.sleep(wait)
        waited, attempt = waited + wait, attempt + 1


def _fetch_once(url: str, timeout: float) -> bytes:
    if sys.platform == "emscripten":
        try:
            status, retry_after, content = browser_download.get(url)
        except ConnectionError as error:
            raise TransferError("the browser could not reach the server") from error
    else:
        status, retry_after, content = _get(url, timeout)
    if status == 200:
        return content
    answer = f"{status} {_PHRASES.get(status, '')}".strip()
    if status == 407:
        raise TransferError(f"the proxy answered {answer}. {_CHECK_PROXY}")
    may_pass = status in _BUSY or retry_after is not None
    raise TransferError(f"the server answered {answer}", may_pass, _seconds(retry_after))


def _get(url: str, timeout: float) -> tuple[int, str | None, bytes]:
    """The status, the header Retry-After and the body."""
    import requests
    from requests import exceptions

    try:
        response = requests.get(url, timeout=timeout)
    except exceptions.SSLError as error:
        raise TransferError(
            "the secure connection failed. If a proxy on your network inspects traffic, "
            "name its certificate in REQUESTS_CA_BUNDLE"
        ) from error
    except exceptions.ChunkedEncodingError as error:
        raise TransferError("the connection broke part of the way through", True) from error
    except (OSError, ValueError) as error:
        # The error's own text is not shown, because a proxy's address may hold a password.
        proxy = requests.utils.select_proxy(url, requests.utils.get_environ_proxies(url))
        if proxy:
            cause = f"the request through the proxy failed ({_reason(error)}). {_CHECK_PROXY}"
        elif isinstance(error, exceptions.Timeout):
            cause = f"the server did not answer within {timeout:g} seconds"
        else:
            cause = f"the server could not be reached ({_reason(error)})"
        raise TransferError(cause) from None
    return response.status_code, response.headers.get("Retry-After"), response.content


def _reason(error: Exception) -> str:
    """The status with which a proxy refused to pass the request on, or else the kind of error."""
    refusal = re.search(r"Tunnel connection failed: (\d{3}[\w ]*)", str(error))
    return refusal[1] if refusal else type(error).__name__


def _seconds(retry_after: str | None) -> float:
    """Read Retry-After, which is a number of seconds or a date. Anything else asks for no wait."""
    text = (retry_after or "").strip()
    if text.isdecimal():
        return float(text)
    try:
        when = parsedate_to_datetime(text)
    except ValueError:
        return 0
    return (when.replace(tzinfo=when.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
