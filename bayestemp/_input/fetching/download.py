"""Downloads that retry, resume, and take their name only when whole."""

from collections.abc import Callable
from pathlib import Path
from time import sleep

import requests
import urllib3

from bayestemp._core.version import __version__

ATTEMPTS = 6
FIRST_WAIT_SECONDS = 1.0
_LONGEST_WAIT_SECONDS = 60
_TIMEOUT_SECONDS = 60
_MOST_BYTES = 500 * 10**6
_PASSING = (408, 425, 429, 500, 502, 503, 504)


class DownloadError(OSError):
    """A download that failed for good."""


class NotPublished(DownloadError):
    """The server has no such file."""


class _TryAgain(Exception):
    def __init__(self, reason: str, wait: float = 0) -> None:
        super().__init__(reason)
        self.wait = wait


def download(url: str, path: Path, is_whole: Callable[[Path], bool]) -> None:
    """Fetch `url` to `path`. What has arrived waits in a .part file, across runs too."""
    part = path.with_name(f"{path.name}.part")
    version = path.with_name(f"{path.name}.version")
    failures, furthest = 0, _size(part)
    while True:
        try:
            _continue(url, part, version)
            if not is_whole(part):
                part.unlink()
                raise _TryAgain("the file that arrived is cut or damaged")
            part.replace(path)
            version.unlink(missing_ok=True)
            return
        except (_TryAgain, requests.RequestException, urllib3.exceptions.HTTPError) as error:
            # A poor line that still brings the file further is not failing.
            failures = 1 if _size(part) > furthest else failures + 1
            furthest = max(furthest, _size(part))
            if failures >= ATTEMPTS:
                raise DownloadError(
                    f"Could not download {url} in {ATTEMPTS} attempts ({_reason(error)}). Check "
                    "the connection and run the same command again: it carries on where it stopped."
                ) from error
            wait = max(FIRST_WAIT_SECONDS * 2 ** (failures - 1), getattr(error, "wait", 0))
            sleep(min(wait, _LONGEST_WAIT_SECONDS))


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _reason(error: Exception) -> str:
    if isinstance(error, requests.exceptions.SSLError):
        return "the server's certificate was not accepted"
    if isinstance(error, requests.ConnectionError | requests.Timeout):
        return "no answer"
    return str(error) if isinstance(error, _TryAgain) else "the reply was cut"


def _continue(url: str, part: Path, version: Path) -> None:
    headers = {"User-Agent": f"bayestemp/{__version__}", "Accept-Encoding": "identity"}
    have = _size(part)
    # NOAA rewrites its files daily: a start is kept only if the server says it is still the same.
    if have and _size(version):
        headers |= {"Range": f"bytes={have}-", "If-Range": version.read_text()}
    with requests.get(url, headers=headers, stream=True, timeout=_TIMEOUT_SECONDS) as reply:
        status = reply.status_code
        resumed = status == 206 and reply.headers.get("Content-Range", "").startswith(
            f"bytes {have}-"
        )
        if status in (206, 416) and not resumed:
            part.unlink(missing_ok=True)
            raise _TryAgain("the server could not resume")
        _check_status(url, reply)
        if not resumed:
            part.write_bytes(b"")
            tag = reply.headers.get("ETag", "")
            strong = tag if not tag.startswith("W/") else ""
            version.write_text(strong or reply.headers.get("Last-Modified", ""))
        with part.open("ab") as file:
            # read1 hands over what came before a cut; undecoded, a .gz stays as published.
            while block := reply.raw.read1(2**16, decode_content=False):
                file.write(block)
                if file.tell() > _MOST_BYTES:
                    part.unlink()
                    raise DownloadError(
                        f"{url} is far larger than any such file. Check the address."
                    )
        if reply.raw.length_remaining:
            raise _TryAgain("the reply was cut")


def _check_status(url: str, reply: requests.Response) -> None:
    answer = f"the server answered {reply.status_code} {reply.reason}"
    if reply.status_code in _PASSING:
        wait = reply.headers.get("Retry-After", "")
        raise _TryAgain(answer, float(wait) if wait.isdecimal() else 0)
    if reply.status_code not in (200, 206):
        kind = NotPublished if reply.status_code in (404, 410) else DownloadError
        raise kind(
            f"Could not download {url}: {answer}. Try later, or use a mirror (see the docs)."
        )
