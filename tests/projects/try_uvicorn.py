# requires: uvicorn starlette httpx
import asyncio
import ssl

import httpx
from helpers import free_port, run, serving, write

run(
    *"openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=localhost".split(),
    "-addext",
    "subjectAltName=IP:127.0.0.1",
)
write(
    "app.py",
    """
from starlette.applications import Starlette
from starlette.responses import JSONResponse
from starlette.routing import Route

async def total(request):
    return JSONResponse([request.url.scheme, sum(await request.json())])

app = Starlette(routes=[Route("/", total, methods=["POST"])])
""",
)
port = free_port()
url, trust = f"https://127.0.0.1:{port}/", ssl.create_default_context(cafile="cert.pem")


async def ask_at_once():
    async with httpx.AsyncClient(verify=trust, trust_env=False, timeout=60) as client:
        replies = await asyncio.gather(*(client.post(url, json=[number, 1]) for number in range(5)))
    return [reply.json()[1] for reply in replies]


with serving(port, "uvicorn", "app:app", f"--port={port}", "--ssl-keyfile=key.pem", "--ssl-certfile=cert.pem"):
    reply = httpx.post(url, json=list(range(100_000)), verify=trust, trust_env=False, timeout=60)
    assert reply.json() == ["https", 4_999_950_000]
    assert asyncio.run(ask_at_once()) == [1, 2, 3, 4, 5]
    try:
        httpx.post(url, trust_env=False, timeout=60)
    except httpx.ConnectError as error:
        assert "CERTIFICATE_VERIFY_FAILED" in str(error), error
    else:
        raise AssertionError("an unknown certificate was trusted")
