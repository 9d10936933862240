"""Download a file from inside a browser, where Python has no sockets."""

import re


def get(url: str) -> tuple[int, str | None, bytes]:
    """Return the status, the header Retry-After if the page may see it, and the body.

    ``requests`` works in some browsers too, but its failure stops a notebook even when caught.
    """
    from js import XMLHttpRequest
    from pyodide.ffi import JsException

    request = XMLHttpRequest.new()
    request.open("GET", url, False)
    request.responseType = "arraybuffer"
    try:
        request.send()
    except JsException as error:
        raise ConnectionError(str(error)) from None
    if request.status != 200:
        header = re.search(r"(?im)^retry-after:(.*)", request.getAllResponseHeaders())
        return request.status, header[1] if header else None, b""
    return request.status, None, request.response.to_bytes()
