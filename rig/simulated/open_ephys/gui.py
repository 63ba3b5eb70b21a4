"""The simulated GUI's mode and Record Node, and the HTTP routes that work them."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any

from rig.simulated.open_ephys.binary import GUI_VERSION, RECORD_NODE_ID, BinaryRecording
from rig.simulated.open_ephys.headstage import Headstage
from rig.simulated.open_ephys.plugins import BOARD_ID, STREAM, Buffer, busy_port
from rig.simulated.open_ephys.ports import LOOPBACK

_ROOM_BYTES = 50_000_000  # of signal and spikes, for all recordings together
_TEXTS = ("prepend_text", "base_text", "append_text")
_LARGEST_REQUEST_BYTES = 65536


class SimulatedGui:
    """It records only into `folder`, whatever it is told. Hold `lock` to use it."""

    def __init__(self, folder: Path, rate_hz: float, headstage: Headstage) -> None:
        self.lock = threading.Lock()
        self.mode = "ACQUIRE"
        self.acquisitions = 0  # begun since the first
        self.is_deaf = False
        self.room_bytes = _ROOM_BYTES
        self._folder, self._rate_hz, self._headstage = folder, rate_hz, headstage
        self._texts = {"prepend_text": "", "base_text": "simulated", "append_text": ""}
        self._name = "simulated"
        self._experiment, self._recordings = 1, 0
        self._recording: BinaryRecording | None = None
        self._sample = 0

    def set_mode(self, mode: object) -> None:
        if mode not in ("IDLE", "ACQUIRE", "RECORD") or mode == self.mode:
            return
        if self._recording:
            self._recording.close()
            self.room_bytes, self._recording = self._recording.room_bytes, None
            self._recordings += 1
        if mode == "IDLE" and self._recordings:
            self._experiment, self._recordings = self._experiment + 1, 0
        self.acquisitions += self.mode == "IDLE"
        self.mode = str(mode)
        if mode == "RECORD":
            while (folder := self._recording_folder()).exists():  # from before a crash
                self._experiment += 1
            channels = self._headstage.inputs, self._headstage.electrodes
            self._recording = BinaryRecording(folder, self._rate_hz, *channels, self.room_bytes)

    def _recording_folder(self) -> Path:
        node = self._folder / self._name / f"Record Node {RECORD_NODE_ID}"
        return node / f"experiment{self._experiment}" / f"recording{self._recordings + 1}"

    def record(self, buffer: Buffer) -> None:
        self._sample = buffer.first_sample + buffer.values.shape[1]
        if self._recording:
            self._recording.write(buffer)

    def answer(self, route: str, body: dict[str, Any] | None) -> dict[str, Any] | None:
        """None for an unknown route. Raises KeyError if the body lacks what is required."""
        if route == "/api/status":
            self.set_mode(self.mode if body is None else body["mode"])
            return {"mode": self.mode}
        if route == "/api/message" and body is not None:
            text = str(body["text"])
            if self._recording:
                self._recording.note(self._sample, text)
            return {"mode": self.mode}
        if route in ("/api/recording", f"/api/recording/{RECORD_NODE_ID}"):
            self._rename(body or {})
            return self._recording_info()
        if route == "/api/config":
            return {"info": f"<SETTINGS><INFO><VERSION>{GUI_VERSION}</VERSION></INFO></SETTINGS>"}
        processors = self._processors()
        by_route = {f"/api/processors/{each['id']}": each for each in processors}
        return {"processors": processors} if route == "/api/processors" else by_route.get(route)

    def _rename(self, body: dict[str, Any]) -> None:
        self._texts |= {key: body[key] for key in _TEXTS if isinstance(body.get(key), str)}
        if body.get("start_new_directory") == "true" and not self._recording:
            name = re.sub(r"[^\w -]", "_", "".join(self._texts.values()), flags=re.ASCII)
            self._name, self._experiment, self._recordings = name[:200] or "_", 1, 0

    def _recording_info(self) -> dict[str, Any]:
        place = {"parent_directory": str(self._folder)}
        node = {
            "node_id": RECORD_NODE_ID,
            "record_engine": "BINARY",
            "experiment_number": self._experiment,
            "recording_number": self._recordings,
            "is_synchronized": True,
        }
        engine = {"default_record_engine": "BINARY"}
        return place | self._texts | engine | {"record_nodes": [place | node]}

    def _processors(self) -> list[dict[str, Any]]:
        stream = {
            "name": STREAM,
            "source_id": BOARD_ID,
            "sample_rate": self._rate_hz,
            "channel_count": len(self._headstage.inputs),
            "parameters": [],
        }
        chain = "Acquisition Board,Spike Detector,Spike Sorter,Record Node,Event Broadcaster"
        return [
            {
                "id": number,
                "name": name,
                "parameters": [],
                "predecessor": number - 1 if number > BOARD_ID else None,
                "streams": [stream],
            }
            for number, name in enumerate([*chain.split(","), "ZMQ Interface"], start=BOARD_ID)
        ]


class HttpServer(ThreadingTCPServer):
    """Answers on loopback, from threads of its own."""

    allow_reuse_address = daemon_threads = True

    def __init__(self, gui: SimulatedGui, port: int) -> None:
        self.gui = gui
        try:
            super().__init__((LOOPBACK, port), _Request)
        except OSError:
            raise busy_port(port) from None
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def close(self) -> None:
        self.shutdown()
        self.server_close()


class _Request(BaseHTTPRequestHandler):
    server: HttpServer
    timeout = 5

    def do_GET(self) -> None:
        self._answer(None)

    def do_PUT(self) -> None:
        try:
            length = min(max(0, int(self.headers.get("Content-Length", 0))), _LARGEST_REQUEST_BYTES)
            self._answer(dict(json.loads(self.rfile.read(length))))
        except (ValueError, TypeError, KeyError, RecursionError):
            self._reply(400, "text/plain", b"The request could not be read.")

    def _answer(self, body: dict[str, Any] | None) -> None:
        gui = self.server.gui
        if gui.is_deaf:
            return
        with gui.lock:
            reply = gui.answer(self.path, body)
        if reply is None:
            self._reply(404, "text/plain", b"")
        else:
            self._reply(200, "application/json", json.dumps(reply).encode())

    def _reply(self, status: int, kind: str, content: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, format: str, *args: Any) -> None:
        """Keep the session's log for problems."""
