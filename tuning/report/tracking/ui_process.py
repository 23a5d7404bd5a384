"""The process of the MLflow UI, which answers only those who have the token of its link."""

import hmac
import os
import sys

import uvicorn
from mlflow.server import constants, handlers
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from swarmtune.tuning.report.tracking.server import HOST, STORE_VARIABLE, TOKEN_VARIABLE

_REFUSAL = "Open the link that `swarmtune ui` has printed. Each start prints a new one.\n"


def guarded(app: ASGIApp, token: str, port: int) -> ASGIApp:
    """Wrap an application, so that each request needs the token. The link leaves it in a cookie."""
    cookie = f"swarmtune-{port}"  # A browser keeps the cookies of all ports together.

    def is_token(given: str) -> bool:
        return hmac.compare_digest(given.encode(), token.encode())

    def is_known(request: HTTPConnection) -> bool:
        if is_token(request.headers.get("authorization", "").removeprefix("Bearer ")):
            return True
        # The browser also sends the cookie for a page that another account serves on another port.
        own = f"http://{request.headers.get('host')}"
        is_own_page = request.headers.get("origin", own) == own
        return is_own_page and is_token(request.cookies.get(cookie, ""))

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_cookie(message: Message) -> None:
            if message["type"] == "http.response.start":
                value = f"{cookie}={token}; Path=/; HttpOnly; SameSite=Strict"
                MutableHeaders(scope=message).append("set-cookie", value)
            await send(message)

        if scope["type"] == "lifespan":
            await app(scope, receive, send)
        elif is_token(HTTPConnection(scope).query_params.get("token", "")):
            await app(scope, receive, send_with_cookie)
        elif is_known(HTTPConnection(scope)):
            await app(scope, receive, send)
        else:
            await PlainTextResponse(_REFUSAL, 401)(scope, receive, send)

    return guard


def serve(port: int) -> None:
    """Set MLflow's application up as `mlflow ui` does, which has no place for a guard."""
    token, store = os.environ.pop(TOKEN_VARIABLE), os.environ.pop(STORE_VARIABLE)
    artifacts = "mlflow-artifacts:/"
    os.environ |= {
        constants.BACKEND_STORE_URI_ENV_VAR: store,
        constants.REGISTRY_STORE_URI_ENV_VAR: store,
        constants.ARTIFACT_ROOT_ENV_VAR: artifacts,
        constants.ARTIFACTS_DESTINATION_ENV_VAR: "./mlartifacts",
        constants.SERVE_ARTIFACTS_ENV_VAR: "true",
    }
    handlers.initialize_backend_stores(store, store, artifacts)
    from mlflow.server.fastapi_app import app  # It reads those variables.

    # The log of requests would hold the token.
    uvicorn.run(guarded(app, token, port), host=HOST, port=port, ws="none", access_log=False)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
