"""Messages wait on disk until each is delivered. They are queued in the same commit as their alert."""

from pitwatch._alerts.recipients import Dispatch, channels_for
from pitwatch._notify.messages import message_of
from pitwatch._site.model import Site
from pitwatch._store.database import Database
from pitwatch._store.notifications import add_notifications, forget_unheard_news


def enqueue(db: Database, dispatch: Dispatch, site: Site, board_url: str) -> None:
    if channels := list(channels_for(dispatch, site)):
        add_notifications(db, dispatch, channels, message_of(dispatch, site, board_url))
    elif dispatch.kind == "news":
        # A site with no contacts has chosen to tell nobody, which is no failure to deliver.
        forget_unheard_news(db, dispatch.alert.id)
