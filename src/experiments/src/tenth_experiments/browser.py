"""A real browser for tests and benchmarks: Chromium, driven through its DevTools pipe."""

from __future__ import annotations

import base64
import itertools
import json
import os
import select
import shutil
import subprocess
import time
from pathlib import Path
from typing import Any

from tenth_core.errors import JobError
from tenth_evaluation.bench import UnavailableError

FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--remote-debugging-pipe",
)
PATIENCE = 120.0  # s


class Browser:
    """`complaints` are the open page's errors, and `requests` all that it asked for."""

    def __init__(self, profile: Path) -> None:
        program = shutil.which("chromium") or shutil.which("google-chrome")
        if not program:
            raise UnavailableError("needs chromium on PATH: apt install chromium")
        flags = [*FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]
        # Chromium reads the protocol from descriptor 3, and writes it to 4.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >&2', "sh", program, *flags]
        self._process: Any = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
        )
        self._numbers = itertools.count()
        self._unread = b""
        self._session: dict[str, str] = {}
        self.complaints: list[Any] = []
        self.requests: list[str] = []
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Runtime", "Log", "Network", "Page"):
            self.call(f"{domain}.enable")
        self.resize(1400, 850)

    def call(self, method: str, **params: Any) -> Any:
        number = next(self._numbers)
        request = {"id": number, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(request).encode() + b"\0")
        while (message := self._next()).get("id") != number:
            event = message.get("method")
            if event == "Network.requestWillBeSent":
                self.requests.append(message["params"]["request"]["url"])
            elif event in ("Runtime.exceptionThrown", "Log.entryAdded"):
                self.complaints.append(message["params"])
        if "error" in message:
            raise JobError(f"Chromium refuses {method}: {message['error']}")
        return message["result"]

    def open(self, path: Path, fragment: str = "", ready: str = "#clock") -> None:
        """Returns once the element `ready` has a text."""
        self.call("Page.navigate", url="about:blank")
        self.wait("location.href === 'about:blank'")
        self.complaints, self.requests = [], []
        self.call("Page.navigate", url=path.resolve().as_uri() + fragment)
        self.wait(f"document.querySelector({ready!r})?.textContent")

    def resize(self, width: int, height: int) -> None:
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)

    def value(self, expression: str) -> Any:
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        if "exceptionDetails" in answer:
            raise JobError(f"{expression} failed: {answer}")
        return answer["result"].get("value")

    def wait(self, expression: str) -> None:
        deadline = time.monotonic() + PATIENCE
        while not self.value(expression):
            if self.complaints or time.monotonic() > deadline:
                raise JobError(f"{expression} never held: {self.complaints}")
            time.sleep(0.02)

    def texts(self, selector: str) -> Any:
        return self.value(f"[...document.querySelectorAll({selector!r})].map(e => e.textContent)")

    def click(self, selector: str, across: float = 0.5, down: float = 0.5) -> None:
        """With the mouse, at these shares of the element's width and height."""
        element = f"document.querySelector({selector!r})"
        self.value(f"{element}.scrollIntoView({{block: 'nearest'}})")
        box = self.value(f"{element}.getBoundingClientRect().toJSON()")
        place = {"x": box["x"] + across * box["width"], "y": box["y"] + down * box["height"]}
        for kind in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **place)

    def downloaded(self, path: Path) -> Path:
        deadline = time.monotonic() + PATIENCE
        while not (path.exists() and path.stat().st_size):
            if time.monotonic() > deadline:
                raise JobError(f"{path} was never downloaded")
            time.sleep(0.02)
        return path

    def screenshot(self) -> bytes:
        return base64.b64decode(self.call("Page.captureScreenshot")["data"])

    def close(self) -> None:
        self._process.stdin.close()  # which ends it
        self._process.wait(PATIENCE)
        self._process.stdout.close()

    def _next(self) -> Any:
        while b"\0" not in self._unread:
            speaks = select.select([self._process.stdout], [], [], PATIENCE)[0]
            if not (more := speaks and self._process.stdout.read(1 << 20)):
                raise JobError("Chromium has ended, or is silent")
            self._unread += more
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)
