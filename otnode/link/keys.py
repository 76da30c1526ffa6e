"""CURVE keys, as 40 characters of Z85 text."""

from pathlib import Path

import zmq
from zmq.utils import z85

from otnode.disk.files import replacing
from otnode.model.errors import InputError

SECRET_KEY = "secret.key"


def public_key(folder: Path, *, durable: bool = True) -> str:
    """The public half of the folder's key, which is made if there is none."""
    path = folder / SECRET_KEY
    if not path.exists():
        with replacing(path, secret=True, durable=durable) as file:
            file.write(zmq.curve_keypair()[1].decode() + "\n")
    return zmq.curve_public(secret_key(folder)).decode()


def secret_key(folder: Path) -> bytes:
    path = folder / SECRET_KEY
    try:
        key = path.read_bytes().strip()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if not is_key(key.decode("latin-1")):
        raise InputError(f"{path}: not a CURVE key")
    return key


def is_key(text: object) -> bool:
    if not isinstance(text, str) or len(text) != 40:
        return False
    try:
        return len(z85.decode(text.encode())) == 32
    except Exception:  # the decoder raises a different type for each fault
        return False
