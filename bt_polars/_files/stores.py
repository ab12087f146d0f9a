"""Objects in S3, Google Cloud Storage and Azure, by way of obstore.

A store's own errors can quote keys, tokens and signed addresses. None is passed on: each becomes
an `OSError` that gives only the object's name, the HTTP status and the store's code for the fault.
"""

from __future__ import annotations

import contextlib
import errno
import os
import posixpath
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, cast

from bt_polars._errors import OptionError
from bt_polars._spelling import in_python, option

if TYPE_CHECKING:
    from obstore import UpdateVersion

StorageOptions: TypeAlias = Mapping[str, Any]
Version: TypeAlias = "UpdateVersion | Literal['create']"
"""What a conditional write expects to replace. "create" stands for no object."""

_STORE = re.compile(r"(s3|gs|az)://([^/]*)/*(.*)", re.I | re.S)
# Once it has been a `Path`, a URL has one slash left. One letter is a drive.
_ANY_URL = re.compile(r"[a-z][a-z0-9+.-]+:[/\\]", re.I)
# A login before the host, or a query. A "?" with no "name=" after it is a glob's.
_SECRETS = re.compile(r"(?<=:/)(/?)[^/\s]*:\S*@|\?[\w-]+=.*", re.S)
_CLIENT_OPTION = re.compile(
    r"(?:aws_|azure_|google_)?((?:allow|http[12]|pool|proxy)_\w+|\w*timeout|user_agent"
    r"|default_content_type|randomize_addresses|root_certificate)"
)
_CHUNK_BYTES = 1 << 23


class ConflictError(OSError):
    """Another writer changed an object between our reading it and our replacing it."""


@dataclass(frozen=True)
class Url:
    """An object, or a folder of them, with those methods of `Path` that make sense for one."""

    bucket: str  # with its scheme
    key: str
    options: StorageOptions = field(compare=False, repr=False)
    store: Any = field(compare=False, repr=False)

    def __str__(self) -> str:
        return f"{self.bucket}/{self.key}".removesuffix("/")

    def __truediv__(self, name: str) -> Url:
        return replace(self, key=posixpath.join(self.key, name))

    @property
    def name(self) -> str:
        return posixpath.basename(self.key)

    @property
    def suffix(self) -> str:
        return posixpath.splitext(self.key)[1]

    @property
    def parent(self) -> Url:
        return replace(self, key=posixpath.dirname(self.key))

    def is_file(self) -> bool:
        return self.version() != "create"

    def is_dir(self) -> bool:
        with self._asking():
            return bool(next(iter(self.store.list(self.key, chunk_size=1)), None))

    def is_symlink(self) -> bool:
        return False

    def exists(self) -> bool:
        return self.is_file() or self.is_dir()

    def objects(self) -> list[Url]:
        """Every object in this folder, at any depth, less the empty ones that mark folders."""
        with self._asking():
            sizes = {meta["path"]: meta["size"] for meta in self.store.list(self.key).collect()}
        folders = {self.key, *map(posixpath.dirname, sizes)}
        return [replace(self, key=key) for key in sizes if sizes[key] or key not in folders]

    def version(self) -> Version:
        """The object as it is now, for `upload` to insist on."""
        with contextlib.suppress(FileNotFoundError), self._asking():
            if self.key:
                return _version(self.store.head(self.key))
        return "create"

    def read_bytes(self) -> bytes:
        with self._asking():
            return bytes(self.store.get(self.key).bytes())

    def read_end(self, count: int) -> bytes:
        """The last `count` bytes, or all if there are fewer."""
        with self._asking():
            size = self.store.head(self.key)["size"]
            start = max(size - count, 0)
            return bytes(self.store.get_range(self.key, start=start, end=size)) if size else b""

    def holds(self, path: Path) -> bool:
        """Whether the object has this file's content."""
        return self.read_bytes() == path.read_bytes()

    def download(self, path: str) -> None:
        with open(path, "wb") as file:
            file.writelines(self._chunks())

    def upload(self, path: Path, replacing: Version | None = None) -> Version:
        """Write the object whole. If it is no longer as `replacing` says, raise `ConflictError`."""
        try:
            with self._asking():
                return _version(self.store.put(self.key, path, mode=replacing or "overwrite"))
        except ConflictError:
            # A write whose answer was lost is tried again, and then finds itself in the way.
            version = self.version()
            if version == "create" or not self.holds(path):
                raise
            return version

    def unlink(self) -> None:
        with contextlib.suppress(FileNotFoundError), self._asking():
            self.store.delete(self.key)

    def _chunks(self) -> Iterator[bytes]:
        with self._asking():
            yield from self.store.get(self.key).stream(_CHUNK_BYTES)

    @contextlib.contextmanager
    def _asking(self) -> Iterator[None]:
        from obstore import exceptions

        try:
            yield
        except (exceptions.PreconditionError, exceptions.AlreadyExistsError):
            raise ConflictError(f"Another run wrote {self} meanwhile. Run this again.") from None
        except FileNotFoundError:
            # A missing bucket, or a wrong endpoint, answers 404 too. Listing tells them apart.
            try:
                self.store.list_with_delimiter(self.key)
            except (exceptions.BaseError, OSError) as error:
                raise failure(self, error) from None
            raise FileNotFoundError(errno.ENOENT, "No such object", str(self)) from None
        except (exceptions.BaseError, OSError, ValueError) as error:
            raise failure(self, error) from None


Location: TypeAlias = Path | Url


def location(
    name: str | os.PathLike[str] | Url, storage_options: StorageOptions | None = None
) -> Location:
    """The local path or the object that `name` means. No request is made."""
    if isinstance(name, Url):
        return name
    text = os.fspath(name)
    if not _ANY_URL.match(text):
        return Path(os.path.expanduser(text))
    shown = without_secrets(text)
    if not (parts := _STORE.fullmatch(text)):
        if os.path.exists(text):
            return Path(text)
        raise OptionError(
            f"{shown} is not a local path, nor one that starts with s3://, gs:// or az://. Use a "
            f"local copy{in_python(', or give such a URL as a str and not as a Path')}."
        )
    if shown != text:
        raise OptionError(
            f"{shown} was given with a password or a token in it. Put that in the store's "
            f"environment variables{in_python(' or in ' + option('storage_options'))}."
        )
    bucket, options = f"{parts[1].lower()}://{parts[2]}", dict(storage_options or {})
    key = posixpath.normpath(f"/{parts[3]}").lstrip("/")
    return Url(bucket, key, options, _connect(bucket, options))


def resolved(place: Location) -> Location:
    """One spelling for all the names of a file."""
    return place if isinstance(place, Url) else Path(os.path.realpath(place))


def without_secrets(text: str) -> str:
    """`text`, less the login and the query of any URL that it is."""
    return _SECRETS.sub(r"\1", text) if _ANY_URL.match(text) else text


def failure(url: Url, error: BaseException) -> OSError:
    """What went wrong in a request, in words that hold no secret."""
    text = str(error)
    status = re.search(r"status code: (\d{3})|\b(40[13]) (?:Forbidden|Unauthorized)", text)
    code = re.search(r"<Code>(\w+)</Code>", text)
    number = status and (status[1] or status[2])
    facts = " ".join(filter(None, [number and f"HTTP {number}", code and code[1]]))
    if number in ("401", "403"):
        message = f"The store refused access ({facts}). Check the credentials and their rights"
        return PermissionError(errno.EACCES, message, str(url))
    if facts:
        cause = f"The store answered with an error ({facts}). Check the bucket and its region"
    elif "BadScheme" in text:
        cause = "The store's endpoint is plain HTTP. Use HTTPS, or set AWS_ALLOW_HTTP=true"
    elif re.search(r"169\.254\.169\.254|metadata\.google|[Cc]redential|[Tt]oken request", text):
        cause = "No credentials for the store were found. Set its environment variables"
    else:
        cause = "The store could not be reached, or gave up. Check the endpoint and the network"
    return OSError(errno.EIO, cause, str(url))


def _version(answer: Mapping[str, Any]) -> UpdateVersion:
    held = {name: answer[name] for name in ("e_tag", "version") if answer[name]}
    return cast("UpdateVersion", held)


def _connect(bucket: str, options: StorageOptions) -> Any:
    try:
        from obstore import exceptions, store
    except ImportError as error:
        raise ImportError(
            f'{bucket} needs the cloud extra. In a clone of bt-polars, run: pip install ".[cloud]"'
        ) from error
    # Polars and deltalake take in one mapping what obstore takes in three.
    config: Any = {}
    client: Any = {}
    retry: Any = {}
    try:
        for name, value in options.items():
            if name == "max_retries":
                retry[name] = int(value)
            elif of_client := _CLIENT_OPTION.fullmatch(name.lower()):
                client[of_client[1]] = value
            else:
                config[name] = value
        if client:  # these would hide all the environment's, such as AWS_ALLOW_HTTP
            prefix = {"s3": "aws_", "gs": "google_", "az": "azure_"}[bucket[:2]]
            names = {n.lower(): value for n, value in os.environ.items()}
            found = (_CLIENT_OPTION.fullmatch(n) for n in names if n.startswith(prefix))
            client = {match[1]: names[match[0]] for match in found if match} | client
        return store.from_url(
            bucket, config=config, client_options=client or None, retry_config=retry
        )
    except (exceptions.BaseError, OSError, ValueError, TypeError):
        given = in_python(f", and the entries {sorted(options)} of {option('storage_options')}")
        raise OptionError(
            f"The settings for {bucket} are incomplete or not valid. Check the bucket's name and "
            f"the store's environment variables{given if options else ''}."
        ) from None
