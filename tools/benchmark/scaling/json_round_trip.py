"""Encoding a shared document with the default encoder, and decoding it with the default decoder, must scale."""

import json

DOCUMENT = {"name": "sensor", "tags": ["north", "roof"], "limits": {"low": -4.5, "high": 40}, "active": True}
N = 40_000


def work(n):
    return sum(json.loads(json.dumps(DOCUMENT))["limits"]["high"] for _ in range(n))
