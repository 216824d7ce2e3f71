"""Telling someone, through Prefect's notification blocks. What cannot be sent waits its turn."""

import logging
import secrets
from typing import Any
from urllib.parse import urlsplit

from catalog.runs import now
from catalog.store import Store
from flows import config
from flows.environment import spare_loopback
from flows.scheduling import journal
from sealpop.errors import InputError

log = logging.getLogger(__name__)
UNSENT = "unsent"
LONGEST = 3000  # letters; chat services refuse much more
# Each service has its own markup and escapes, but none acts on the full-width forms of its signs.
_WIDE = {ord(sign): ord(sign) + 0xFEE0 for sign in "<>[]{}@*\\"} | {ord("`"): ord("'")}


def wanted(store: Store) -> config.Notify:
    """The last settings that could be read, since a broken file is itself worth a message."""
    kept = journal.read(store, "notify")
    try:
        settings = config.load(store).notify
    except InputError:
        return config.Notify(**kept)
    if (written := settings.model_dump(mode="json", exclude_defaults=True)) != kept:
        journal.write(store, "notify", written)
    return settings


def tell(store: Store, subject: str, body: str) -> None:
    if wanted(store).targets:
        notice = {"subject": f"sealpop, {store.root.name}: {subject}", "body": body, "sent": []}
        journal.write(store, f"{UNSENT}-{now():%Y%m%d%H%M%S%f}-{secrets.token_hex(2)}", notice)
        deliver(store)


def deliver(store: Store) -> None:
    """Send what is waiting, oldest first, once to each target."""
    if not journal.read_all(store, UNSENT):
        return
    with store.lock("delivery"):
        targets, down = wanted(store).targets, dict[str, str]()
        for name, notice in journal.read_all(store, UNSENT).items():
            for target in (t for t in targets if t not in notice["sent"] and t not in down):
                if trouble := _send(target, notice):
                    log.warning("A message was not sent, and is kept. %s", trouble)
                    down[target] = trouble
                else:
                    notice["sent"].append(target)
            if left := [down[target] for target in targets if target not in notice["sent"]]:
                journal.write(store, name, notice | {"trouble": " ".join(left)})
            else:
                journal.remove(store, name)


def as_text(message: str) -> str:
    """So that no name in it can become a link, a picture, a mention or a template."""
    return message[:LONGEST].translate(_WIDE).replace("://", "\uff1a//")


def _send(target: str, notice: journal.Note) -> str:
    """What went wrong, if anything did. A webhook's path is its password, so is never shown."""
    from prefect.blocks.core import Block
    from prefect.blocks.notifications import CustomWebhookNotificationBlock

    spare_loopback()
    is_webhook = "://" in target
    shape = {"subject": "{{subject}}", "body": "{{body}}", "text": "{{subject}}\n{{body}}"}
    hook = {"name": "sealpop", "url": target, "json_data": shape}
    try:
        block: Any = (
            CustomWebhookNotificationBlock.model_validate(hook)
            if is_webhook
            else Block.load(target)
        )
        with block.raise_on_failure():
            block.notify(as_text(notice["body"]), as_text(notice["subject"]))
    except Exception as error:  # a block may be anyone's, and must not fail the run
        if not is_webhook:
            return f"The block {target} failed ({type(error).__name__}). Is it on this server?"
        status = getattr(getattr(error, "response", None), "status_code", type(error).__name__)
        return f"The webhook at {urlsplit(target).hostname} failed ({status})."
    return ""
