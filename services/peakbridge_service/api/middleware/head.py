"""HEAD, which load balancers and monitors send, for every route that takes GET."""

from starlette.types import ASGIApp, Message, Receive, Scope, Send


class _HeadersSent(BaseException):
    """Ends a response, so that no download is made for nothing. No error handler may catch it."""


class AnswerHead:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] != "HEAD":
            return await self._app(scope, receive, send)

        async def send_headers(message: Message) -> None:
            scope["method"] = "HEAD"
            await send(message)
            await send({"type": "http.response.body"})
            raise _HeadersSent

        scope["method"] = "GET"
        try:
            await self._app(scope, receive, send_headers)
        except* _HeadersSent:
            pass
        finally:
            scope["method"] = "HEAD"
        return None
