"""Who is at each page. The plant checks the password; a page then holds only a token."""

import asyncio
import secrets
import time
from collections.abc import Callable

from opcua_nodes.client.connection import DeniedError
from opcua_nodes.security import Credentials, SecurityFolder
from runtime.errors import InputError
from runtime.hmi.feed import Feed
from runtime.hmi.options import PageOptions

_MOST_USERS_AT_ONCE = 20
_MOST_PAGES = 200
_MOST_LOGINS_UNDER_WAY = 4
_FORGET_AFTER_S = 900.0


class LoginError(Exception):
    """The message is for whoever tried."""


class Logins:
    """With no security, every page shares one feed, and needs no token."""

    def __init__(self, options: PageOptions, say: Callable[[str], None]) -> None:
        self._plant, self._say = options.plant, say
        self._folder = SecurityFolder(options.security) if options.security else None
        self._by_token: dict[str, Feed] = {}
        self._under_way = 0
        self._shared: Feed | None = None
        if self._folder is None:
            self._shared = Feed(self._plant, None, say)
        else:
            self._folder.own("client")

    async def check_the_plant(self) -> None:
        """One that is not up yet is waited for. One that wants security is a mistake in flags."""
        if self._shared is not None:
            await self._shared.first_try()
            if isinstance(self._shared.failure, DeniedError):
                raise InputError(f"{self._plant} needs security; give --security DIR")

    def feed_of(self, token: str) -> Feed | None:
        feed = self._shared or self._by_token.get(token)
        return None if feed is None or feed.has_ended else feed

    async def log_in(self, user: str, password: str) -> str:
        """Returns a token."""
        # With no name, the plant would go by our certificate, which may be an operator's.
        if not (user and password) or self._folder is None:
            raise LoginError("give a user and a password")
        await self.forget_the_absent()
        if self._under_way >= _MOST_LOGINS_UNDER_WAY:
            raise LoginError("too many are logging in at once; try again")
        feed = Feed(self._plant, Credentials(self._folder, user, password), lambda line: None)
        self._under_way += 1
        try:
            await feed.first_try()
            return self._admit(feed)
        finally:
            self._under_way -= 1
            if feed not in self._by_token.values():
                await feed.close()

    async def log_out(self, token: str) -> None:
        feed = self._by_token.pop(token, None)
        if feed is not None and feed not in self._by_token.values():
            await feed.close()

    async def forget_the_absent(self) -> None:
        """Ends the sessions of users who have had no page open for a while."""
        for token, feed in list(self._by_token.items()):
            if feed.has_ended or time.monotonic() - feed.asked_at_s > _FORGET_AFTER_S:
                await self.log_out(token)

    async def close(self) -> None:
        feeds = filter(None, {self._shared, *self._by_token.values()})
        await asyncio.gather(*(feed.close() for feed in feeds))

    def _admit(self, feed: Feed) -> str:
        if feed.link is None:
            if isinstance(feed.failure, DeniedError) and "login" in str(feed.failure):
                raise LoginError("the plant refused that user or password")
            self._say(feed.problem)
            raise LoginError(feed.problem)
        feeds = {each.user: each for each in self._by_token.values() if each.link is not None}
        if len({*feeds, feed.user}) > _MOST_USERS_AT_ONCE or len(self._by_token) >= _MOST_PAGES:
            raise LoginError("too many are logged in")
        token = secrets.token_urlsafe(32)
        self._by_token[token] = feeds.get(feed.user, feed)
        return token
