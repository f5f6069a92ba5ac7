"""P-256 keys in PEM files."""

import os
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tocsin_host.errors import InputError

__all__ = ["PrivateKey", "generate", "load_private", "public_hex"]

PrivateKey = ec.EllipticCurvePrivateKey
PublicKey = ec.EllipticCurvePublicKey
_LIMIT_BYTES = 65536


def generate(prefix: str | Path) -> tuple[Path, Path]:
    """Write PREFIX.key, for its owner's eyes only, and PREFIX.pub. Neither is ever overwritten."""
    key = ec.generate_private_key(ec.SECP256R1())
    pem = serialization.Encoding.PEM
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    public = key.public_key().public_bytes(pem, serialization.PublicFormat.SubjectPublicKeyInfo)
    private_path, public_path = Path(f"{prefix}.key"), Path(f"{prefix}.pub")
    created = []
    try:
        for path, content, mode in ((private_path, private, 0o600), (public_path, public, 0o644)):
            with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
                created.append(path)
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
    except OSError as error:
        for half in created:
            half.unlink()
        if isinstance(error, FileExistsError):
            raise InputError(f"{path}: already exists; a key is never overwritten") from None
        raise InputError(f"{path}: {error.strerror}") from None
    return private_path, public_path


def load_private(path: str | Path) -> PrivateKey:
    pem = _read_pem(path)
    if b"PUBLIC KEY-----" in pem and b"PRIVATE KEY-----" not in pem:
        raise InputError(f"{path}: this is a public key; signing needs the private .key file")
    try:
        key = serialization.load_pem_private_key(pem, password=None)
    except TypeError:
        raise InputError(f"{path}: the key has a passphrase, which is not supported") from None
    except (ValueError, UnsupportedAlgorithm):
        raise InputError(f"{path}: not a private key in PEM; `tocsin keygen` makes one") from None
    if not (isinstance(key, PrivateKey) and isinstance(key.curve, ec.SECP256R1)):
        raise InputError(f"{path}: not a P-256 key; `tocsin keygen` makes one")
    return key


def public_hex(source: str | Path | PrivateKey | ec.EllipticCurvePublicKey) -> str:
    """A key, or the public key in a file, as a receiver holds it: x then y, in 128 hex digits."""
    if isinstance(source, str | Path):
        source = load_public(source)
    point = (source.public_key() if isinstance(source, PrivateKey) else source).public_numbers()
    return f"{point.x:064x}{point.y:064x}"


def load_public(path: str | Path) -> ec.EllipticCurvePublicKey:
    pem = _read_pem(path)
    if b"PRIVATE KEY-----" in pem:
        raise InputError(f"{path}: this is a private key; a receiver gets only the .pub file")
    try:
        key = serialization.load_pem_public_key(pem)
    except (ValueError, UnsupportedAlgorithm):
        raise InputError(f"{path}: not a public key in PEM; `tocsin keygen` makes one") from None
    if not (isinstance(key, ec.EllipticCurvePublicKey) and isinstance(key.curve, ec.SECP256R1)):
        raise InputError(f"{path}: not a P-256 key; `tocsin keygen` makes one")
    return key


def _read_pem(path: str | Path) -> bytes:
    try:
        with open(path, "rb") as file:
            content = file.read(_LIMIT_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    # An editor may have added a byte order mark, or saved the file as UTF-16.
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    return content.decode(encoding, "replace").encode()
