"""A visitor without a browser: a real HTTP request and WebSocket, speaking Bokeh's protocol."""

import asyncio
import json
import re
import uuid

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect


class Visitor:
    def __init__(self, port, query):
        self._port, self._query = port, query
        self.captions, self.report, self.state, self.errors = [], "", "", []
        self.fields = {}  # each widget's id, by its label
        self._changed = asyncio.Event()

    async def open(self):
        origin = f"localhost:{self._port}"
        page = await AsyncHTTPClient().fetch(f"http://127.0.0.1:{self._port}/app?{self._query}", request_timeout=120)
        token = re.search(r'"token":\s*"([^"]+)"', page.body.decode())[1]
        request = HTTPRequest(
            f"ws://127.0.0.1:{self._port}/app/ws",
            headers={"Origin": f"http://{origin}"},
            connect_timeout=120,
            request_timeout=120,
        )
        self._socket = await websocket_connect(request, subprotocols=["bokeh", token])
        await self._receive()
        self._send("PULL-DOC-REQ", {})
        await self._receive()
        self._reader = asyncio.create_task(self._read())
        ready = {"type": "event", "name": "document_ready", "values": {"type": "map"}}
        self._send("PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": ready}]})

    def type(self, label, text):
        change = {"kind": "ModelChanged", "model": {"id": self.fields[label]}, "attr": "value", "new": text}
        self._send("PATCH-DOC", {"events": [change]})

    async def until(self, condition):
        async with asyncio.timeout(180):
            while not condition():
                await self._changed.wait()
                self._changed.clear()

    def close(self):
        self._reader.cancel()
        self._socket.close()

    def _send(self, kind, content):
        for part in ({"msgid": uuid.uuid4().hex, "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    async def _receive(self):
        header, _, content = [json.loads(await self._socket.read_message()) for _ in range(3)]
        for _ in range(2 * header.get("num_buffers", 0)):
            await self._socket.read_message()
        if header["msgtype"] == "ERROR":
            self.errors.append(content["text"])
        return content

    async def _read(self):
        while True:
            for event in (await self._receive()).get("events", []):
                name, value = event.get("attr"), event.get("new")
                if name == "notes":
                    self.captions.append(dict(value["entries"])["caption"])
                elif name == "children":
                    self.fields |= {model["attributes"].get("label"): model["id"] for model in _models(value)}
                elif name == "state":
                    self.state = value
                elif name == "text" and "Diagnostics" in value:
                    self.report = value
                elif name == "text" and "message error" in value:
                    self.errors.append(value)
            self._changed.set()


def _models(part):
    if isinstance(part, dict) and "id" in part and "attributes" in part:
        yield part
    for child in part.values() if isinstance(part, dict) else part if isinstance(part, list) else ():
        yield from _models(child)
