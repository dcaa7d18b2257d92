"""`explain`, `rules` and `--help`."""

import base64
import json

import pytest

from bgpwire import KEEPALIVE, Conversation, announcement, attribute, update
from product import bgpsieve, of_kind, parse_events, rules_of

BAD = announcement("198.18.7.0/24", attribute(0xC0, 99, b"cafe 1234 | beef"), origin=3)
PACKET = Conversation().send(0, BAD).frames[0][14:]


def dump(line):
    rows = [BAD[at:at + 16] for at in range(0, len(BAD), 16)]
    return "\n".join(line(16 * index, row, "".join(chr(c) if 32 <= c < 127 else "." for c in row)) for index, row in enumerate(rows))


def wrapped(text, width):
    return "\n".join(text[at:at + width] for at in range(0, len(text), width))


FORMS = {
    "plain": BAD.hex(),
    "upper case with spaces": BAD.hex(" ").upper(),
    "colons": BAD.hex(":"),
    "one 0x": "0x" + BAD.hex(),
    "C array": ", ".join(hex(octet) for octet in BAD),
    "no marker": BAD[16:].hex(" ", -2),
    "CRLF and a BOM": "\ufeff" + BAD.hex(" ", -4).replace(" ", "\r\n"),
    "after log text": "*Mar  1 00:04:11: %BGP-4-MSGDUMP: bad message received from 192.0.2.1:\n" + dump(lambda _, row, __: row.hex(" ", -2).upper()),
    "amid a log": f"Bad update from 2001:DB8::1: {BAD.hex(' ', -2)}\nR1#",
    "syslog on each line": dump(lambda _, row, __: f"Mar  1 00:04:11 r1 bgpd[812]: {row.hex(' ')}"),
    "IOS note": f"{BAD[:32].hex(' ', -2)} **MSG 00012 TRUNCATED**\n**MSG 00012 CONTINUATION #01** {BAD[32:].hex(' ', -2)}",
    "quoted": f'peer=192.0.2.1 data="{BAD.hex()}"',
    "no-break spaces": BAD.hex(" ").replace(" ", "\u00a0"),
    "whole packet": "45c0008000004000ff060000c0000201c0000202" "9c4000b3000003e8000013885018ffff00000000" + BAD.hex(),
    "tcpdump": dump(lambda at, row, text: f"\t0x{at + 48:04x}:  {row.hex(' ', -2):40} {text.replace(' ', '.')}"),
    "xxd": dump(lambda at, row, text: f"{at:08x}: {row.hex(' ', -2):40} {text}"),
    "hexdump": dump(lambda at, row, text: f"{at:08x}  {row[:8].hex(' '):24} {row[8:].hex(' '):24} |{text}|") + f"\n{len(BAD):08x}",
    "Wireshark": dump(lambda at, row, text: f"{at + 48:04x}   {row.hex(' '):48}  {text}"),
    "rsyslog's escaped lines": "r1 bgpd: dump:#012" + dump(lambda _, row, __: row.hex(" ")).replace("\n", "#012"),
    "Python bytes": repr(BAD),
    "Python bytearray": f"data={bytearray(BAD)!r} peer=192.0.2.1",
    "Python bytes inside JSON": json.dumps({"message": repr(BAD)}),
    "JSON array": json.dumps({"raw": list(BAD)}, indent=1),
    "JSON string of octets": json.dumps(BAD.decode("latin-1")),
    "Java array": str([octet - 256 * (octet > 127) for octet in BAD]),
    "Rust's {:x?}": "[" + ", ".join(f"{octet:x}" for octet in BAD) + "]",
    "Rust's {:#04x?}": "[\n" + "".join(f"    {octet:#04x},\n" for octet in BAD) + "]",
    "bare decimals": ", ".join(map(str, BAD)),
    "C strings": dump(lambda _, row, __: '"' + "".join(f"\\x{octet:02x}" for octet in row) + '" \\'),
    "octal escapes": '"' + "".join(f"\\{octet:03o}" for octet in BAD) + '"',
    "base64": base64.b64encode(BAD).decode(),
    "wrapped base64": base64.encodebytes(BAD).decode(),
    "base64 in JSON": json.dumps({"peer": "192.0.2.1", "payload": base64.b64encode(BAD).decode()}).replace("/", "\\/"),
    "segments out of order": "\n".join(frame.hex() for frame in reversed(Conversation().send(0, BAD[:30]).send(0, BAD[30:]).frames)),
    "a header and a body in one line": json.dumps({"header": "0x" + BAD[:19].hex().upper(), "body": "0x" + BAD[19:].hex().upper()}),
    "a list of strings": str([hex(octet) for octet in BAD]),
    "a header and a body in two lines": json.dumps({"header": "0x" + BAD[:19].hex(), "body": "0x" + BAD[19:].hex()}, indent=2),
    "a body before its header": json.dumps({"body": BAD[19:].hex(), "counter": 12, "header": BAD[:19].hex()}),
    **{f"wrapped by a terminal at {width}": wrapped(f"BGP: 192.0.2.1 Bad attributes {BAD.hex(' ', -2)}", width) for width in (76, 77, 78, 79, 80)},
    "a pager's prompt": dump(lambda at, row, _: " --More-- " * (at == 32) + row.hex(" ", -2)),
    "hex without leading zeros": "message: " + " ".join(f"{octet:x}" for octet in BAD),
    "filled up to whole words": f"Last PDU (len {len(BAD)}) received\n" + (BAD + bytes(-len(BAD) % 4)).hex(" ", -4),
    "plain hexdump": dump(lambda at, row, _: f"{at:07x} " + " ".join(row[i:i + 2][::-1].hex().zfill(4) for i in range(0, len(row), 2))) + f"\n{len(BAD):07x}",
    "fields with comments": f"{BAD[:16].hex()}  # marker\n{BAD[16:18].hex()}  # length\n02  # type\n{BAD[19:].hex(' ')}",
    "a last element with a comment": f"{{ {', '.join(map(hex, BAD[:-1]))},\n{BAD[-1]:#04x} /* . */\n}};",
    "strings of hex": str([f"{octet:02x}" for octet in BAD]),
    "C characters": "{" + ", ".join(f"'\\x{octet:02x}'" for octet in BAD) + "}",
    "one number with underscores": "0x" + BAD.hex("_", -2),
    "decimal among hex": "{" + ", ".join(str(octet) if octet < 100 else hex(octet) for octet in BAD) + "}",
    "Rust's suffixes": "vec![" + ", ".join(f"{octet:#04x}_u8" for octet in BAD) + "]",
    "a Rust string over lines": 'b"' + dump(lambda _, row, __: "    " * (row != BAD[:16]) + "".join(f"\\x{octet:02x}" for octet in row)
                                            ).replace("\n", "\\\n") + '"',
    "base64 in YAML": "data: !!binary |\n  " + base64.encodebytes(BAD).decode().replace("\n", "\n  "),
    "a packet after tcpdump's dump of an attribute": "\t    0x0000:  0202 0000 fde9 0000 fbf4\n" + "\n".join(
        f"\t0x{at:04x}:  {PACKET[at:at + 16].hex(' ', -2)}" for at in range(0, len(PACKET), 16)),
    "a body in base64": json.dumps({"update": base64.b64encode(BAD[19:]).decode()}),
    "a body with empty lines": "\n\n".join(f"{at:04x}  {BAD[19 + at:35 + at].hex(' ')}" for at in range(0, len(BAD) - 19, 16)),
    "a body whose size counts characters": f"parsing UPDATE ({len(BAD[19:].hex(' ', -2)):4}) {BAD[19:].hex(' ', -2)}",
    "a body and then its parts": f"parsing UPDATE ({len(BAD) - 19:4}) {BAD[19:].hex(' ', -2)}\nattribute as-path payload 0202 0000 FDE9 0000 FBF4",
    "a body": BAD[19:].hex(),
    "a body over lines": f"update of {len(BAD) - 19} bytes: {BAD[19:35].hex(' ')}\n  {BAD[35:].hex(' ')}",
}


@pytest.mark.parametrize("form", FORMS)
def test_hex_is_read_as_routers_and_tools_print_it(form):
    for done in (bgpsieve("explain", "--json", stdin=FORMS[form].encode()), bgpsieve("explain", "--json", FORMS[form])):
        assert done.returncode == 1, done.stderr
        assert parse_events(done.stdout)[-1]["message"] == BAD.hex()


@pytest.mark.parametrize("text, said", [("", "no hex"), ("NOTIFICATION: received 6/2 (Cease) 0 bytes", "names NOTIFICATION 6/2"),
                                        (BAD.hex()[:-1], "odd number"), (BAD.hex()[:-4], "cut short"), (BAD.hex() + "00", "1 octet behind"),
                                        (BAD.hex()[:60] + "\nzz", f"30 octets of a message whose Length field says {len(BAD)}"), ("ff" * 17, "too few"),
                                        (BAD[20:].hex(), "no reading"), (f"got 47 bytes: {BAD[19:50].hex(' ')}", "31 octets, but the log says 47"),
                                        ("Attribute 2, Data [5002012c0203]", "6 octets, but its first length field asks for 304")])
def test_bad_hex_is_named(text, said):
    done = bgpsieve("explain", stdin=text.encode())
    assert done.returncode == 2 and said in done.stderr


def test_the_faulty_octet_is_marked_and_the_context_stated():
    text = bgpsieve("explain", BAD.hex()).stdout
    assert "   26  03                           Origin: 3 (unknown)\n       ^^\n" in text and text.count("^^") == 1
    assert "4-octet AS numbers (assumed" in text and "AS_SEQUENCE: 65001 64500" in text


def test_flags_set_the_context():
    good = announcement("198.18.7.0/24", attribute(0x40, 5, bytes(4))).hex()
    assert bgpsieve("explain", good).stdout.count("Verdict: valid") == 1
    for flags, rule in ((["--as-width", 2], "update.as_path.segment_type"), (["--add-path", "yes"], "update.nlri.syntax"),
                        (["--relation", "external"], "update.attribute.internal_only")):
        assert rules_of(parse_events(bgpsieve("explain", "--json", *flags, good).stdout)) == [rule]


@pytest.mark.parametrize("line", [
    "%BGP-3-NOTIFICATION: sent to neighbor 192.0.2.1 3/6 (invalid ORIGIN) 4 bytes 40010103",
    "NOTIFICATION sent to 192.0.2.1 (External AS 65001): code 3 (Update Message Error) subcode 6 (invalid origin), Data:  40 01 01 03",
    '{"Code":3,"Data":"QAEBAw==","Key":"192.0.2.1","Subcode":6,"msg":"sent notification"}',
    'level=warning msg="sent notification" Code=3 Data="[64 1 1 3]" Subcode=6', "peer1: Error: Invalid ORIGIN attribute: 40010103", "40010103"])
def test_a_lone_attribute_is_judged_alone(line):
    read, found = parse_events(bgpsieve("explain", "--json", line).stdout)
    assert "attribute" in read["taken_for"] and [field["offset"] for field in read["fields"]] == [0, 3]
    assert (found["rule"], found["disposition"], found["message"], found["offset"], found["also"]) == (
        "update.origin.value", "treat-as-withdraw", "40010103", 3, [])


BODY = announcement("198.18.7.0/24")[19:].hex(" ")


@pytest.mark.parametrize("text", [
    f"len=99 data={BODY}", f"99 bytes:\n{BODY}", f'{{"length": 99, "body": "{BODY}"}}', f"body {BODY} ...", f"body {BODY}\u2026", f"body [{BODY}",
    f'body "{BODY}', f"[truncated] body {BODY}", f"body {BODY} xx xx", f"{BODY}\n00 00 00 00", "code 3 subcode 5, Data: c0 08 1c fd e9 00",
    f"{BODY}\nthe rest:\n18 c6 33 64", "code 6 (Cease) subcode 2 (Shutdown), hold: 90", "peer1: Error: Bad peer AS: 6500",
    f"from 10.0.0.1: {BAD[:40].hex(' ')}\nfrom 10.0.0.2: {BAD[40:].hex(' ')}", "[" * 200_000], ids=range(16))
def test_a_dump_that_may_be_cut_or_spliced_is_refused(text):
    done = bgpsieve("explain", stdin=text.encode())
    assert (done.returncode, done.stdout) == (2, "")


@pytest.mark.parametrize("line, said", [
    ('{"Code":6,"Data":"AAEBAAAD6A==","Subcode":1}', "Most Prefixes: 1000"), ('Code=2 Data="[48 57]" Subcode=2', "AS: 12345"),
    ('Code=3 Data="[3]" Subcode=3', "Missing Attribute: NEXT_HOP"), ("peer1: Received: Required capability missing: 010400020001", "ipv6-unicast"),
    ("code 3 subcode 5, Data:  c0 08 05 fd\ne9 00 64 01", "COMMUNITIES has 5 octets"),
    ("NOTIFICATION: sent to neighbor 192.0.2.1\n2/3 (BGP identifier wrong) 4 bytes C0000101", "BGP Identifier: 192.0.1.1"),
    ("NOTIFICATION: sent to neighbor 192.0.2.1 2/2 (peer in wrong AS) 2 bytes\nFDE8", "AS: 65000"),
    ("1/5 10:00:00 NOTIFICATION: received from neighbor 192.0.2.1 2/2 (Bad Peer AS) 2 bytes fd e8", "AS: 65000"),
    ("BGP SEND Notification code 2 (Open Message Error) subcode 2 (bad peer AS number)\nBGP SEND Data (2 bytes): fd e8", "AS: 65000"),
    (json.dumps({"Code": 2, "Data": "/eg=", "Key": "192.0.2.1", "Subcode": 2}, indent=2), "AS: 65000"),
    ("Notification { code: 2, subcode: 2, data: [253, 232] }", "AS: 65000"),
    ("peer1: Received: Missing mandatory attribute: 03", "Missing Attribute: NEXT_HOP")])
def test_logged_data_is_explained_by_field(line, said):
    assert said in bgpsieve("explain", stdin=line.encode()).stdout


def messages_in(text):
    events = parse_events(bgpsieve("explain", "--json", stdin=text.encode()).stdout)
    return [bytes.fromhex("".join(field["octets"] for field in event["fields"])) for event in of_kind(events, "message")]


def test_a_zero_in_a_rust_string_starts_no_octal_escape():
    whole = announcement("198.18.7.0/24", attribute(0xC0, 99, b"\x0012"))
    assert messages_in('b"' + "".join("\\0" if octet == 0 else chr(octet) if chr(octet) in "12" else f"\\x{octet:02x}" for octet in whole) + '"') == [whole]


def test_a_text_column_may_hold_anything():
    whole = announcement("198.18.7.0/24", attribute(0xC0, 99, b"\\n #012 \\t \\x41 (byte)" + b"\xff" * 15))
    rows = [(at, whole[at:at + 8]) for at in range(0, len(whole), 8)]
    assert messages_in("".join(f"{at:04x}  {row.hex(' '):24} |{''.join(chr(c) if 32 <= c < 127 else '.' for c in row)}|\r\n" for at, row in rows)) == [whole]


@pytest.mark.parametrize("offset", ["{:07o}", "{:07}", "{:06x}", ""])
def test_folded_lines_are_counted_by_their_offsets_or_refused(offset):
    body = announcement("198.18.7.0/24", attribute(0xC0, 99, bytes(60)))[19:] + bytes.fromhex("18c63364") * 12
    lines = ["*" if at == 64 else f"{offset.format(at)} {body[at:at + 16].hex(' ')}" for at in range(0, len(body), 16)]
    assert body[48:64] == body[64:80]
    assert [read[19:] for read in messages_in("\n".join(lines))] == [body] * (offset != "")


@pytest.mark.parametrize("line, read", [(f"parsing UPDATE ({len(BAD) - 19:4}) {BAD[19:].hex(' ', -2)}", BAD),
                                        ("NOTIFICATION: sent to neighbor 192.0.2.1 3/6 (Invalid ORIGIN) 4 bytes 40 01 01 03", BAD[23:27])], ids=range(2))
def test_an_excerpt_beside_whole_messages_is_read_unless_it_repeats_one(line, read):
    assert messages_in(f"sent {KEEPALIVE.hex()}\n{line}") == [KEEPALIVE, read]
    assert messages_in(f"received {BAD.hex()}\n{line}") == [BAD]


def test_what_is_left_out_or_unchecked_is_said():
    done = bgpsieve("explain", stdin=f"{announcement('198.18.7.0/24', attribute(0xC0, 99, b'x')).hex()}\nid: 0123456789abcdef0123".encode())
    assert done.returncode == 0 and "unchecked the value of attribute 99" in done.stdout and "left out: line 2: 10 octets" in done.stderr


@pytest.mark.parametrize("comment", [f"// {BAD.hex()}", f"/* {BAD.hex(' ')} */", f"/* {wrapped(BAD.hex(), 32)} */"], ids=range(3))
def test_a_message_in_a_comment_is_said_to_be_left_out(comment):
    done = bgpsieve("explain", stdin=f"{KEEPALIVE.hex()}\n{comment}".encode())
    assert done.returncode == 0 and "left out: line 2: a message in a comment" in done.stderr


@pytest.mark.parametrize("notation", ["{:02X}h ", "0{:02X}h, ", "%{:02x}", "&H{:02X}, ", "0o{:03o} ", "={:02X}", "&#x{:x};"])
def test_a_message_in_an_unknown_notation_does_not_let_its_neighbour_pass_for_the_whole(notation):
    done = bgpsieve("explain", stdin=f"{KEEPALIVE.hex()}\nand then: {''.join(map(notation.format, BAD))}".encode())
    assert done.returncode == 2 and "not read: line 2: a marker in an unknown notation" in done.stderr


RD = "0000fc0000000064"


@pytest.mark.parametrize("family, route, said", [
    ("001946", f"0522{RD}{'00' * 10}0000000718c6336400c0000201000641", ["5 (IP Prefix)", "Ethernet Tag: 7", "Prefix: 198.51.100.0/24", "Label: 100"]),
    ("000180", f"70000641{RD}c63364", ["Label: 100", "Route Distinguisher: 64512:100", "Prefix: 198.51.100.0/24"]),
    ("000185", "0f0118c63364038106051303e8d507d0", ["Destination Prefix: 198.51.100.0/24", "IP Protocol: =6", "Destination Port: >=1000 and <=2000"]),
    ("001941", f"0011{RD}000100010008000641", ["VE Block Size: 8", "Label Base: 100"]),
    ("001941", f"000c{RD}c0000201", ["PE Address: 192.0.2.1"]),
    ("000105", f"0716{RD}0000fc0020c633640120e8010101", ["Source Tree Join", "Source: 198.51.100.1", "Group: 232.1.1.1"]),
    ("000105", f"0412020c{RD}0000fc00c0000201", ["Leaf A-D"]),
    ("000149", "600000000100000064c0000209", ["Color: 100", "Endpoint: 192.0.2.9"])])
def test_routes_are_explained_by_field_and_may_not_be_cut(family, route, said):
    def explain(routes):
        hop = ("0c" + "00" * 8 if family == "000180" else "04") + "c0000201"
        return bgpsieve("explain", "--add-path", "no", attribute(0x80, 14, bytes.fromhex(family + hop + "00" + routes)).hex())
    done = explain(route)
    assert done.returncode == 0 and [part for part in said if part not in done.stdout] == [], done.stdout
    for size in range(2, len(route), 6):
        assert "update.mp.nlri" in explain(route[:size]).stdout


@pytest.mark.parametrize("family, routes, is_valid", [
    ("000105", "030e0000fc00000000640000", False), ("001946", "03110000fc00000000", False),
    ("000105", f"00000001 020c{RD}0000fc00", True), ("001946", f"00000001 0311{RD}0000000020c0000201", True)])
def test_a_route_that_is_cut_short_does_not_pass_for_one_with_a_path_identifier(family, routes, is_valid):
    done = bgpsieve("explain", update(attribute(0x80, 15, bytes.fromhex(family + routes))).hex())
    assert (done.returncode, ", path 1, " in done.stdout) == ((0, True) if is_valid else (1, False)), done.stdout


def test_extended_communities_are_named():
    text = bgpsieve("explain", update(attribute(0xC0, 16, bytes.fromhex("0102c00002010007 0600010000000005 8006000047c35000"))).hex()).stdout
    assert all(part in text for part in ("route target 192.0.2.1:7", "MAC mobility, sequence 5, sticky", "traffic rate, 100000 octets a second"))


def test_rules():
    [rule] = parse_events(bgpsieve("rules", "--json", "update.origin.value").stdout)
    assert (rule["code"], rule["subcode"], rule["disposition"], rule["reference"]) == (3, 6, "treat-as-withdraw", "RFC 7606 7.1")
    assert "rfc4271  session-reset      RFC 4271 6.3" in bgpsieve("rules", "update.origin.value").stdout
    assert "update.as_path.loop" not in bgpsieve("rules", "--profile", "rfc7606").stdout
    assert bgpsieve("rules", "update.nothing").returncode == 2


@pytest.mark.parametrize("command", ["run", "check", "explain", "rules", "show", "top", "inject", "reload", "doctor"])
def test_each_command_has_help_with_an_example(command):
    done = bgpsieve(command, "--help")
    assert done.returncode == 0 and f"Example: bgpsieve {command}" in done.stdout
    assert bgpsieve(command, "--no-such-flag").returncode == 2
