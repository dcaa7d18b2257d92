"""Records what a release's bypass says to an inspector and shares with it, and plays that to a later inspector."""

import gzip
import json
import mmap
import os
import socket
import struct
import threading

from bypass import Bypass, request
from product import wait_for

#: Where the first lane's two rings start in protocol 1, and where a ring has its frames. It starts with its end.
TO_INSPECTOR, FROM_INSPECTOR, RING_FRAMES = 4224, 4264704, 128
#: A frame's size, epoch and port, whether it awaits a verdict, and whether its checksums were verified.
LABEL = struct.Struct("IIIHH")
NOTE_MARK = 0x6F77
PEER = "192.0.2.1"
ATTACH = {"command": "attach", "protocol": 1, "workers": 1,
          "diversion": {"ports": [179], "peer_sets": [[{"address": PEER, "guarded": True}]]}}


def frames_in(memory, ring):
    """Each with its label's epoch, port and mark."""
    [written] = struct.unpack_from("Q", memory, ring)
    frames, at = [], ring + RING_FRAMES
    while at < ring + RING_FRAMES + written:
        size, epoch, port, mark, _ = LABEL.unpack_from(memory, at)
        frames.append((epoch, port, mark, memory[at + LABEL.size:at + LABEL.size + size]))
        at += LABEL.size + (size + 15) // 16 * 16
    return frames


def record(lab, frames, folder):
    """Attaches to a real bypass, and keeps its replies, and the memory in which it has offered these frames."""
    bypass = Bypass(lab.wire(), "--grace-ms", 20000)
    replies = {"describe": request(bypass.socket, command="describe")}
    hosts = {1: lab.raw_socket("a"), 2: lab.raw_socket("b")}
    with socket.socket(socket.AF_UNIX) as client:
        client.settimeout(20)
        client.connect(str(bypass.socket))
        client.sendall(json.dumps(ATTACH).encode() + b"\n")
        reply, [descriptor], _, _ = socket.recv_fds(client, 4096, 1)
        replies["attach"] = json.loads(reply)
        with mmap.mmap(descriptor, 0) as memory:
            os.close(descriptor)
            for count, frame in enumerate(frames):
                hosts[frame[11]].send(frame)  # By its source MAC.
                wait_for(lambda: len(frames_in(memory, TO_INSPECTOR)) > count, "the frame to be offered")
            (folder / "bypass-memory.gz").write_bytes(gzip.compress(memory[:], mtime=0))
        for asked in ({"command": "divert", "diversion": ATTACH["diversion"]}, {"command": "bypass"}):
            client.sendall(json.dumps(asked).encode() + b"\n")
            replies[asked["command"]] = json.loads(client.makefile().readline())
    (folder / "bypass.json").write_text(json.dumps(replies, indent=1) + "\n")


class RecordedBypass:
    """Serves one inspector. It hangs up on a command that the release did not know."""

    def __init__(self, release, path):
        self.replies, self.requests = json.loads((release / "bypass.json").read_text()), []
        self.descriptor = os.memfd_create("bypass")
        os.write(self.descriptor, gzip.decompress((release / "bypass-memory.gz").read_bytes()))
        self.memory = mmap.mmap(self.descriptor, 0)
        self.listener = socket.create_server(str(path), family=socket.AF_UNIX)
        self.listener.settimeout(20)
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        with self.listener.accept()[0] as client:
            for line in client.makefile():
                self.requests.append(json.loads(line))
                if (command := self.requests[-1]["command"]) not in self.replies:
                    return
                reply = json.dumps(self.replies[command]).encode() + b"\n"
                socket.send_fds(client, [reply], [self.descriptor] * (command == "attach"))

    def frames_to_send(self):
        """A bypass that knows no notes takes one for a frame."""
        knows_notes = "owed_notes" in self.replies["bypass"]["result"].get("features", [])
        return [frame for frame in frames_in(self.memory, FROM_INSPECTOR) if not (knows_notes and frame[2] == NOTE_MARK)]

    def close(self):
        self.listener.close()
        self.memory.close()
        os.close(self.descriptor)
