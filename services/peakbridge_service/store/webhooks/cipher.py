"""Secrets that must be read again, and so are encrypted rather than hashed."""

import base64
import hmac

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from pydantic import SecretStr

from peakbridge_service.errors import SetupError
from peakbridge_service.settings import Settings

_ENCRYPTED = "fernet:"


class Cipher:
    """Without a key in the settings, it leaves a secret as it is."""

    def __init__(self, settings: Settings) -> None:
        self._current = _fernet(settings.encryption_key) if settings.encryption_key else None
        self._all = [*filter(None, [self._current]), *map(_fernet, settings.old_encryption_keys)]

    def encrypt(self, secret: str) -> str:
        if not self._current:
            return secret
        return _ENCRYPTED + self._current.encrypt(secret.encode()).decode()

    def decrypt(self, stored: str) -> str:
        if (secret := _decrypted(stored, self._all)) is None:
            raise SetupError(
                "The webhook's secret is encrypted under another key. Set "
                "PEAKBRIDGE_ENCRYPTION_KEY to that key, or register the webhook again.",
                code="wrong_encryption_key",
            )
        return secret

    def is_current(self, stored: str) -> bool:
        """Whether `encrypt` could have made it."""
        if not self._current:
            return not stored.startswith(_ENCRYPTED)
        return stored.startswith(_ENCRYPTED) and _decrypted(stored, [self._current]) is not None


def _decrypted(stored: str, keys: list[Fernet]) -> str | None:
    if not stored.startswith(_ENCRYPTED):
        return stored
    try:
        return MultiFernet(keys).decrypt(stored.removeprefix(_ENCRYPTED)).decode() if keys else None
    except InvalidToken:
        return None


def _fernet(key: SecretStr) -> Fernet:
    """The setting is long and random, so it needs no slow derivation."""
    derived = hmac.digest(key.get_secret_value().encode(), b"peakbridge secrets", "sha256")
    return Fernet(base64.urlsafe_b64encode(derived))
