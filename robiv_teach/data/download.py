"""Find a real data file: in ``ROBIV_DATA``, in the user's cache, or at its pinned address."""

import hashlib
import os
import tempfile
from pathlib import Path
from typing import NamedTuple

from robiv_teach.data import transfer
from robiv_teach.errors import DataUnavailableError

TIMEOUT_SECONDS = 5


class Source(NamedTuple):
    """A file that belongs to others: where it is published, and its SHA-256 hash."""

    name: str
    url: str
    sha256: str


MILITARY_SPENDING = Source(
    "nak_out_data.RData",
    "https://raw.githubusercontent.com/AntonZudin/Robust-TSLS-package/"
    "9da625ebf2bf81a662042e8d8cf5743f023070a9/data/nak_out_data.RData",
    "abc0550a81be329b4803b2afc3048496ce2ee0b2aadecbfeb9cbdc2cf5c1b4a3",
)
FOOD_AID = Source(
    "FAid_Final.dta",
    "https://raw.githubusercontent.com/gaibelg/Nunn-Qian-2014/"
    "5988bbfbc940ef41c3006ba5fa2114f10cda7bef/FAid_Final.dta",
    "5090d71f172e27438233b0cd1087f1367d5826e71b628cad6cda8cef41e8128a",
)
HOUSE_PRICES = Source(
    "house_prices.rda",
    "https://raw.githubusercontent.com/clauswilke/dviz.supp/"
    "1a510b08a3af75717ab5fc8121ad3fd2deef6a6c/data/house_prices.rda",
    "0ba81e681277cb577b1475428e80d3417461d4bd06edb9e201dbfa4cfbe6e3ca",
)
PHILLIPS_CURVE = Source(
    "data_reg.dta",
    "https://raw.githubusercontent.com/Savaphol/econ280project/"
    "4f69f736e749623213086c373e7b585885839a76/data/raw/data_reg.dta",
    "3d50fab7f06fe38dd13909e2605c374b4399a2416c94f2feb729e6956167e5a1",
)
SOURCES = {
    "nakamura-steinsson": MILITARY_SPENDING,
    "nunn-qian": FOOD_AID,
    "house-prices": HOUSE_PRICES,
    "phillips-curve": PHILLIPS_CURVE,
}


def cache_folder() -> Path:
    """The folder for downloads: ``ROBIV_CACHE`` if set, otherwise the system's user cache."""
    import pooch

    return Path(os.environ.get("ROBIV_CACHE") or pooch.os_cache("robiv-teach")).expanduser()


def locate(source: Source) -> Path:
    """Return the path of a verified copy of the file, downloading it if need be and allowed."""
    cache = cache_folder()
    remedy = f"Download {source.url} into {cache}, or into a folder that ROBIV_DATA names."
    chosen = os.environ.get("ROBIV_DATA")
    for folder in [Path(chosen).expanduser(), cache] if chosen else [cache]:
        path = folder / source.name
        if not path.is_file():
            continue
        if hashlib.sha256(path.read_bytes()).hexdigest() != source.sha256:
            raise DataUnavailableError(
                f"{path} is damaged or is another file: its hash is wrong. Move it away. {remedy}"
            )
        return path
    if os.environ.get("ROBIV_OFFLINE", "") not in ("", "0"):
        raise DataUnavailableError(
            f"{source.name} is not on this machine, and ROBIV_OFFLINE forbids a download. {remedy}"
        )
    return _download(source, cache, remedy)


def _download(source: Source, cache: Path, remedy: str) -> Path:
    try:
        content = transfer.fetch(source.url, source.name, TIMEOUT_SECONDS)
    except transfer.TransferError as error:
        raise DataUnavailableError(
            f"Could not download {source.name}: {error}. {remedy}"
        ) from error
    if hashlib.sha256(content).hexdigest() != source.sha256:
        if content.lstrip().lower().startswith((b"<!doctype", b"<html", b"<head")):
            raise DataUnavailableError(
                f"Could not download {source.name}: a web page came in its place. A proxy may "
                f"block the address, or the network may want you to sign in. {remedy}"
            )
        raise DataUnavailableError(
            f"The download of {source.name} has the wrong hash, and was discarded. {remedy}"
        )
    try:
        cache.mkdir(parents=True, exist_ok=True)
        # The file appears whole or not at all, even if two programs fetch it at once.
        with tempfile.TemporaryDirectory(dir=cache) as folder:
            draft = Path(folder, source.name)
            draft.write_bytes(content)
            return draft.replace(cache / source.name)
    except OSError as error:
        raise DataUnavailableError(
            f"Could not save {source.name} in {cache} ({error.strerror}). "
            "Make room there, or name another folder in ROBIV_CACHE."
        ) from error
