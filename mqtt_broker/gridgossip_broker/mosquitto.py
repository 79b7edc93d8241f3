"""A Mosquitto 2 configuration with the fleets' accounts and topic rights."""

import base64
import hashlib
import os
import re
import secrets
from collections.abc import Sequence
from pathlib import Path

from gridgossip_broker.access import MAX_PACKET, Account
from gridgossip_broker.files import write_private

CONFIG, PASSWORDS, RIGHTS = "mosquitto.conf", "passwords", "acl"

# What mosquitto_passwd uses. Generated passwords are too long to guess at any speed.
_HASH_ROUNDS = 101
_SAVE_SECONDS = 30  # Mosquitto's own half hour could lose many slots
_STAMP = "# Written by `gridgossip broker --mosquitto`, format 1, checksum "


class WouldOverwriteError(Exception):
    """Writing would lose something that is in the file."""

    def __init__(self, path: Path, cause: str, fix: str) -> None:
        super().__init__(f"{path}: {cause}")
        self.path, self.cause, self.fix = path, cause, fix


def write_mosquitto(folder: Path, host: str, port: int, accounts: Sequence[Account]) -> list[Path]:
    """Returns the files written. A mosquitto.conf that was edited since is left as it is."""
    folder = folder.absolute()
    texts = {
        folder / PASSWORDS: "".join(map(_password_line, accounts)),
        folder / RIGHTS: "".join(map(_rights, accounts)),
        folder / CONFIG: mosquitto_config(folder, host, port),
    }
    for path in [path for path in texts if path.exists()]:
        stamp, _, body = path.read_text("utf-8", "replace").partition("\n")
        if stamp == _stamp(body):
            if path.name == RIGHTS:
                _refuse_to_drop_fleets(path, body, texts[path])
        elif path.name == CONFIG and stamp.startswith(_STAMP):
            del texts[path]
        else:
            fix = "move it away, or name another folder and merge the files yourself"
            raise WouldOverwriteError(path, "it holds lines that GridGossip did not write", fix)
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    for path, text in texts.items():
        write_private(path, f"{_stamp(text)}\n{text}")
    return list(texts)


def mosquitto_config(folder: Path, host: str, port: int) -> str:
    return f"""\
listener {port} {host}
allow_anonymous false
password_file {folder / PASSWORDS}
acl_file {folder / RIGHTS}

# What is retained holds the boards' orders and commits, so it must outlast a power cut.
persistence true
persistence_location {folder}{os.sep}
autosave_interval {_SAVE_SECONDS}

# Without this, Nagle's algorithm holds each round's messages back for about 40 ms.
set_tcp_nodelay true
max_packet_size {MAX_PACKET}
"""


def _password_line(account: Account) -> str:
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", account.password.encode(), salt, _HASH_ROUNDS)
    encoded = "$".join(base64.b64encode(part).decode() for part in (salt, digest))
    return f"{account.username}:$7${_HASH_ROUNDS}${encoded}\n"


def _rights(account: Account) -> str:
    # `topic` lines are literal. In a `pattern` line, the % of an id would be special.
    lines = [f"\nuser {account.username}"]
    lines += [f"topic write {topic}" for topic in account.publish]
    lines += [f"topic read {topic}" for topic in account.read]
    return "\n".join(lines) + "\n"


def _stamp(body: str) -> str:
    return _STAMP + hashlib.sha256(body.encode()).hexdigest()[:16]


def _refuse_to_drop_fleets(path: Path, old_rights: str, new_rights: str) -> None:
    old, new = (set(re.findall(r"^user ([^.]+)", text, re.M)) for text in (old_rights, new_rights))
    if dropped := ", ".join(sorted(old - new)):
        fix = "name the files of all the fleets in one command, or delete this file to drop them"
        raise WouldOverwriteError(path, f"it also serves {dropped}, which would be locked out", fix)
