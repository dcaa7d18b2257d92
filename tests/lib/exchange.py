"""Captures in front of a route server, whose members each have a number."""

from bgpwire import KEEPALIVE, Conversation, announcement, attribute, usual_open

SERVER, SERVER_AS, ORIGIN = "10.1.255.1", 64499, 64496
#: A COMMUNITIES of five octets, whose routes are treated as withdrawn.
MALFORMED = attribute(0xC0, 8, bytes(5))
ROUTERS = f'routers = ["{SERVER}"]\n'


def address(number):
    return f"10.1.{number // 250}.{number % 250 + 1}"


def route(index):
    return f"{20 + (index >> 16)}.{index >> 8 & 255}.{index & 255}.0/24"


def announcements(number, indexes, more=b"", path=(64510, ORIGIN)):
    return b"".join(announcement(route(index), more, path=(65100 + number, *path), next_hop=address(number)) for index in indexes)


def member(number, more=b"", port=40000, hold_time=90):
    """An established session. `more` are capabilities of both ends."""
    link = Conversation(port, (address(number), SERVER)).connect()
    link.send(0, usual_open(65100 + number, address(number), more, hold_time))
    return link.send(1, usual_open(SERVER_AS, SERVER, more, hold_time) + KEEPALIVE).send(0, KEEPALIVE)


def relayed(members=5, prefixes=300):
    return [member(number).send(0, announcements(number, range(prefixes), MALFORMED)) for number in range(members)]


def frames_of(links):
    return [frame for link in links for frame in link.frames]
