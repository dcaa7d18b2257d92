"""A BGP speaker that says exactly what a test tells it to, over the kernel's TCP."""

import fcntl
import socket
import struct
import termios

from bgpwire import KEEPALIVE, NOTIFICATION, packed, split_messages, usual_open
from lab import ADDRESSES, AS_NUMBERS, other
from product import wait_for

TCP_MD5SIG, IP_MINTTL = 14, 21


def set_key(tcp, host, key):
    """The TCP-MD5 key of that host's socket, for the other host's IPv4 address."""
    peer = struct.pack("=HH4s", socket.AF_INET, 0, packed(ADDRESSES[4][other(host)]))
    tcp.setsockopt(socket.IPPROTO_TCP, TCP_MD5SIG, struct.pack("=128sHHI80s", peer, 0, len(key), 0, key.encode()))


def configured_socket(lab, host, version, key, ttl=None):
    """With a key, it uses TCP-MD5 and GTSM. With a `ttl`, it sends that and takes any."""
    tcp = lab.socket(host, socket.AF_INET if version == 4 else socket.AF_INET6)
    tcp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    if key:
        set_key(tcp, host, key)
        tcp.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 255)
        tcp.setsockopt(socket.IPPROTO_IP, IP_MINTTL, 255)
    if ttl:
        tcp.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, ttl)
        tcp.setsockopt(socket.IPPROTO_IP, IP_MINTTL, 0)
    return tcp


class Speaker:
    def __init__(self, tcp):
        self.tcp = tcp
        self.received = b""
        self.send = tcp.sendall

    @classmethod
    def connect(cls, lab, version=4, key=None, ttl=None):
        """From host a to host b."""
        def attempt():
            tcp = configured_socket(lab, "a", version, key, ttl)
            return tcp if tcp.connect_ex((ADDRESSES[version]["b"], 179)) == 0 else None
        return cls(wait_for(attempt, "a connection"))

    def unacknowledged(self):
        return struct.unpack("i", fcntl.ioctl(self.tcp, termios.TIOCOUTQ, bytes(4)))[0]

    def receive(self, size=1 << 16):
        """False once the connection has ended."""
        try:
            data = self.tcp.recv(size)
        except ConnectionResetError:
            data = b""
        self.received += data
        return bool(data)

    def read(self, size):
        while len(self.received) < size:
            assert self.receive(), "the connection ended"
        data, self.received = self.received[:size], self.received[size:]
        return data

    def read_message(self):
        header = self.read(19)
        return header + self.read(int.from_bytes(header[16:18], "big") - 19)

    def read_to_end(self):
        while self.receive():
            pass
        return self.received

    def notifications(self):
        return [message[19:] for message in split_messages(self.read_to_end()) if message[18] == NOTIFICATION]

    def greet(self, host="a", hello=None):
        self.send((hello or usual_open(AS_NUMBERS[host], ADDRESSES[4][host], hold_time=0)) + KEEPALIVE)
        return self

    def await_greeting(self):
        assert [self.read_message()[18] for _ in range(2)] == [1, 4]
        return self


def speaker_pair(lab, version=4, key=None, receive_buffer=None, ttl=None, hellos=None):
    """An established session between two speakers: host a's, and host b's. `hellos` has each host's OPEN."""
    listener = configured_socket(lab, "b", version, key, ttl)
    if receive_buffer:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
    listener.bind((ADDRESSES[version]["b"], 179))
    listener.listen()
    sender = Speaker.connect(lab, version, key, ttl)
    receiver = Speaker(listener.accept()[0])
    listener.close()
    receiver.tcp.settimeout(20)
    lab.sockets.append(receiver.tcp)
    sender.greet("a", hellos and hellos["a"])
    receiver.greet("b", hellos and hellos["b"])
    return sender.await_greeting(), receiver.await_greeting()
