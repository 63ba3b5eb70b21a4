"""Open Ephys's HTTP API, with time-outs, and every reply checked."""

import http.client
import re
from typing import Any, TypeVar

import msgspec

_LARGEST_REPLY_BYTES = 2**20
_LONGEST_MESSAGE_BYTES = 512

_Reply = TypeVar("_Reply")


class GuiError(Exception):
    """The GUI did not answer, or not as it should."""


class Status(msgspec.Struct):
    mode: str


class Config(msgspec.Struct):
    info: str


class RecordNode(msgspec.Struct):
    node_id: int
    parent_directory: str
    experiment_number: int
    recording_number: int


class RecordingInfo(msgspec.Struct):
    record_nodes: list[RecordNode]
    prepend_text: str = ""
    base_text: str = ""
    append_text: str = ""

    def folders(self) -> tuple[str, ...]:
        """Where the current recording goes, on the GUI's computer."""
        name = self.prepend_text + self.base_text + self.append_text
        return tuple(
            ("\\" if "\\" in node.parent_directory else "/").join(
                [
                    node.parent_directory.rstrip("/\\"),
                    name,
                    f"Record Node {node.node_id}",
                    f"experiment{node.experiment_number}",
                    f"recording{node.recording_number + 1}",
                ]
            )
            for node in self.record_nodes
        )


class Gui:
    """Each call blocks, for about `timeout_s` at most."""

    def __init__(self, host: str, port: int, timeout_s: float = 2.0) -> None:
        self.host, self.port, self._timeout_s = host, port, timeout_s

    def mode(self) -> str:
        return self._call("status", Status).mode

    def version(self) -> str:
        """Only 1.0 and later tell. Ask for the mode first, to know that it answers at all."""
        try:
            stated = re.search(r"<VERSION>([\w.-]{1,20})<", self._call("config", Config).info)
        except GuiError:
            return "0.6"
        return stated[1] if stated else "1.0"

    def set_mode(self, mode: str) -> str:
        """The mode that it is in afterwards: a refusal is a success with another mode."""
        return self._call("status", Status, {"mode": mode}).mode

    def recording(self) -> RecordingInfo:
        return self._call("recording", RecordingInfo)

    def name_next_recording(self, name: str) -> None:
        texts = {"prepend_text": "", "base_text": name, "append_text": ""}
        self._call("recording", RecordingInfo, {**texts, "start_new_directory": "true"})

    def send_message(self, text: str) -> str:
        """Returns the mode. The GUI saves a message only while it records."""
        cut = text.encode(errors="replace")[:_LONGEST_MESSAGE_BYTES].decode(errors="ignore")
        return self._call("message", Status, {"text": cut}).mode

    def _call(self, route: str, kind: type[_Reply], body: dict[str, Any] | None = None) -> _Reply:
        # Not urllib, which would send this through whatever proxy the environment names.
        connection = http.client.HTTPConnection(self.host, self.port, timeout=self._timeout_s)
        try:
            if body is None:
                connection.request("GET", f"/api/{route}")
            else:
                headers = {"Content-Type": "application/json"}
                connection.request("PUT", f"/api/{route}", msgspec.json.encode(body), headers)
            reply = connection.getresponse()
            if reply.status != 200:
                raise GuiError(f"answers /api/{route} with error {reply.status}")
            return msgspec.json.decode(reply.read(_LARGEST_REPLY_BYTES), type=kind)
        except (OSError, UnicodeError):
            raise GuiError("does not answer") from None
        except (http.client.HTTPException, msgspec.DecodeError, RecursionError):
            raise GuiError("does not answer like Open Ephys 0.6 or 1.0") from None
        finally:
            connection.close()
