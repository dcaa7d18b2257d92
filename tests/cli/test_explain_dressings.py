"""However octets are dressed, `explain` judges them as it does the bare hex, and no part of them passes for valid."""

import base64
import json
import re

import pytest

from bgpwire import KEEPALIVE, announcement, attribute
from product import bgpsieve, of_kind, parse_events

MARKER = b"\xff" * 16
# As characters, this value holds what would start a comment, a string or an array.
AWKWARD = attribute(0xC0, 99, b"/* [1, 2] # 'a\" // 4001 \\x41")
GOOD = announcement("198.18.7.0/24", AWKWARD)
BAD_ORIGIN = announcement("198.18.7.0/24", attribute(0xC0, 8, bytes.fromhex("fde90064") * 3), origin=7)
BAD_END = announcement("198.18.7.0/24", attribute(0xC0, 32, bytes(range(16, 43))))
SAMPLES = {"valid": GOOD, "bad origin": BAD_ORIGIN, "bad last attribute": BAD_END, "valid body": GOOD[19:], "faulty body": BAD_ORIGIN[19:],
           "attributes": BAD_END[23:-4], "keepalive": KEEPALIVE, "short Length": MARKER + bytes([0, 18, 4])}


def rows(octets, line, size=16):
    return "\n".join(line(at, octets[at:at + size]) for at in range(0, len(octets), size))


def shown(row, other="."):
    return "".join(chr(octet) if 32 <= octet < 127 else other for octet in row)


def listed(row, number="0x{:02x}"):
    return ", ".join(number.format(octet) for octet in row)


def escaped(row):
    return "".join(f"\\x{octet:02x}" for octet in row)


def array(opening, comment, closing, number="0x{:02x}"):
    return lambda octets: f"{opening}\n" + rows(octets, lambda _, row: f"    {listed(row, number)},{comment}", 7) + f"\n{closing}"


def with_margin(margin, dress):
    return lambda octets: "\n".join(margin + line for line in dress(octets).split("\n"))


def marked(before, after, dress):
    """Around the second row's third octet and the last octet."""
    def mark(octets):
        words = [f"{before}{octet:02x}{after}" if at in (18, len(octets) - 1) else f"{octet:02x}" for at, octet in enumerate(octets)]
        return rows(words, dress)
    return mark


def wireshark(octets):
    return rows(octets, lambda at, row: f"{at:04x}   {row.hex(' '):47}   {shown(row)}")


def plain(octets):
    return rows(octets, lambda _, row: row.hex(" "))


def by_field(octets, remark):
    ends = [end for end in (16, 18, 19, 21, 23, 27, 40, 47, 60) if end < len(octets)] + [len(octets)]
    return "\n".join(octets[start:end].hex(" " if start % 3 else "_").replace("_", "") + remark for start, end in zip([0] + ends, ends))


GO = array("buf := []byte{", " // 2 of them: 0x40, {1}", "}")
DRESSINGS = {
    "Go": GO,
    "Go with lines of comment": array("input: []byte{ // don't", "\n    // 0x18, 0xc6, 0x33, 0x64,", "},", "{}"),
    "Go in a test": lambda octets: f"// Seen as 40 01 01 09.\nfunc TestParse(t *testing.T) {{\n{GO(octets)}\n_, err := Parse(buf[0:], 4)\n}}",
    "C": array("static const uint8_t pdu[128] = {", " /* 16 bytes,\n     * 0x00 } */", "};"),
    "C with comments between": lambda octets: "{" + ", ".join(f"/*{at}*/{octet:#x}" for at, octet in enumerate(octets)) + "}",
    "Rust": array("let raw: [u8; 64] = [", "//AS 65001", "];", "{}u8"),
    "Rust with bits": array("let raw = vec![", " // flags", "];", "0b{:09_b}"),
    "Python": array("data = bytes([", "  #1st part, it's [0]", "])"),
    "Python tuple": array("data = bytearray((", "  # 10.0.0.0/8", "))", "{}"),
    "Java": array("final byte[] msg = new byte[] {", " // 64", "};", "(byte) 0x{:02X}"),
    "JavaScript": array("const b = Buffer.from([", " /* a */ // b", "]);"),
    "Erlang": lambda octets: "<<" + listed(octets, "{}" if octets.startswith(MARKER) else "0x{:02x}") + ">>",
    "elements alone": lambda octets: rows(octets, lambda _, row: f"\t{listed(row)}, // 0x01 and 20", 5),
    "strings with comments": lambda octets: "msg = (\n" + rows(octets, lambda _, row: f"    b'{escaped(row)}'  # the peer's \\x00", 9) + "\n)",
    "C strings with comments": lambda octets: rows(octets, lambda _, row: f'\t"{escaped(row)}" /* "x" */', 9) + ";",
    "added strings of hex": lambda octets: "hex.DecodeString(" + rows(octets, lambda _, row: f'"{row.hex()}" + // 0014', 9)[:-10] + ")",
    "fromhex": lambda octets: 'bytes.fromhex(\n' + rows(octets, lambda _, row: f'    "{row.hex(" ")}"  # 24', 6) + "\n)",
    "a repeated marker": lambda octets: f"b'\\xff' * 16 + {octets[16:]!r}" if octets.startswith(MARKER) else repr(octets),
    "a vector that grows": lambda octets: (f"let mut m = vec![0xff; 16];\nm.extend([{listed(octets[16:18])}]); // length\n"
                                           f"m.extend_from_slice(&[{listed(octets[18:])}]);" if octets.startswith(MARKER) else f"&[{listed(octets)}]"),
    "an added array": lambda octets: "@@ -10,6 +10,18 @@ func Test() {\n" + with_margin("+", GO)(octets),
    "a changed array": lambda octets: "@@ -1,9 +1,9 @@\n []byte{\n" + rows(
        octets, lambda at, row: f"-\t0x01, 0x02,\n+\t{listed(row)}," if at == 16 else f" \t{listed(row)},", 8) + "\n }",
    "a quoted array": with_margin("> ", GO),
    "quoted twice": lambda octets: "On 5 Jan 2026, at 10:12, Kim wrote:\n" + with_margin(">> ", wireshark)(octets) + "\n\nWhy?",
    "in comments": with_margin("# ", plain),
    "in a block comment": lambda octets: "/*\n" + with_margin(" * ", wireshark)(octets) + "\n */",
    "fenced": lambda octets: f"It sends this:\n```text\n{plain(octets)}\n```\nand 12 others.",
    "fenced in its lines": lambda octets: f"```{wireshark(octets)}```",
    "each row in backticks": lambda octets: rows(octets, lambda _, row: f"`{row.hex(' ')}`"),
    "a table": lambda octets: "| offset | octets |\n|---|---|\n" + rows(octets, lambda at, row: f"| {at:04x} | {row.hex(' ')} |"),
    "words before the first offset": lambda octets: "the packet that fails is " + wireshark(octets),
    "a log's words before xxd": lambda octets: "DEBUG 12:00:01 got " + rows(octets, lambda at, row: f"{at:08x}: {row.hex(' ', -2):40} {shown(row)}"),
    "words before offsets as wide as groups": lambda octets: "dump: " + rows(octets, lambda at, row: f"{at:04x} {row.hex(' ', -2)}"),
    **{f"marked with {before}{after}": marked(before, after, lambda at, row: f"{at:04x}  {' '.join(row)}")
       for before, after in (("**", "**"), ("[", "]"), ("(", ")"), ("<", ">"), (">>> ", " <<<"), ("-> ", " <-"), ("_", "_"), ("<b>", "</b>"),
                             ("\x1b[31m", "\x1b[0m"))},
    "marked without offsets": marked("[", "]", lambda _, row: " ".join(row)),
    "marked inside a word": marked("*", "*", lambda _, row: "".join(row)),
    "underlined": lambda octets: rows(octets, lambda at, row: f"{at:04x}  {row.hex(' ')}" + "\n         ^^^^^ here" * (at == 16)),
    "with a remark": lambda octets: rows(octets, lambda at, row: row.hex(" ") + " <-- 40 is odd" * (at == 16)),
    "fields with comments": lambda octets: by_field(octets, " # 20"),
    "fields with names": lambda octets: by_field(octets, "    Some Field"),
    "Wireshark's dots": lambda octets: rows(octets, lambda at, row: f"{at:04X}  {row[:8].hex(' '):23}  {row[8:].hex(' '):23}   "
                                            f"{shown(row[:8], chr(183))} {shown(row[8:], chr(183))}"),
    "od": lambda octets: rows(octets, lambda at, row: f"{at:06x} {row.hex(' '):47}  >{shown(row)}<") + f"\n{len(octets):06x}",
    "a dash in the middle": lambda octets: rows(octets, lambda at, row: f"{at:04x} - {row[:8].hex(' ')}-{row[8:].hex(' ')}".rstrip("-")),
    "a dump inside JSON": lambda octets: json.dumps({"level": "error", "msg": "bad message:\n" + rows(octets, lambda at, row: f"{at:08x}  {row.hex(' ')}")}),
    "a log with topics": lambda octets: rows(octets, lambda _, row: f"10:00:01 route,bgp,debug,raw     {row.hex(' ').upper()}"),
    "a log with offsets": lambda octets: rows(octets, lambda at, row: f"Jan  5 10:00:01.{at + 100:06} r1 bgpd[77]: {at:4}: {row.hex(' ')}"),
    "copied from the first octet on": lambda octets: rows(octets, lambda at, row: "Jan  5 10:00:01 r1 rpd[77]: " * (at != 0 and octets[0] == 255)
                                                          + row.hex(" ")),
    "filled up to words": lambda octets: f"Last PDU (len {len(octets)}):\n" + rows(octets + bytes(-len(octets) % 4), lambda _, row: row.hex(" ", -4), 32),
    "behind root's prompt": lambda octets: f"[root@r1 ~]# decode {octets.hex()}\npid 402113" if octets.startswith(MARKER) else octets.hex(),
    "ExaBGP's tests": lambda octets: ("1:raw:" * octets.startswith(MARKER) + octets[:16].hex() + ":" * octets.startswith(MARKER) + octets[16:].hex()).upper(),
    "below a commit": lambda octets: (f"FRR at commit {'9d5d9ef4' * 5} crashes on:\n" if octets.startswith(MARKER) else "") + octets.hex(),
    "Python with sizes": array("data = [", " #7 octets", "]"),
    "base64 in a fence": lambda octets: f"```\n{base64.b64encode(octets).decode()}\n```",
}


def explain(text):
    done = bgpsieve("explain", stdin=text.encode())
    return done.returncode, done.stdout, done.stderr


@pytest.mark.parametrize("dressing", DRESSINGS)
def test_dressing_changes_no_verdict(dressing):
    for name, octets in SAMPLES.items():
        text = DRESSINGS[dressing](octets)
        status, output, errors = explain(text)
        assert (status, output) == explain(octets.hex())[:2] and status != 2, f"{name}: {errors}\n{text}"


@pytest.mark.parametrize("dressing", DRESSINGS)
def test_no_part_of_a_faulty_message_is_valid(dressing):
    """Every line is dropped in turn, and the text is cut behind each and inside each."""
    lines = DRESSINGS[dressing](BAD_END).split("\n")
    for at, line in enumerate(lines):
        for part in (lines[:at] + lines[at + 1:], lines[:at], lines[:at] + [line[:len(line) * 2 // 3]]):
            status, output, _ = explain("\n".join(part))
            assert status != 0 and "Verdict: valid" not in output, "\n".join(part)


@pytest.mark.parametrize("dressing", DRESSINGS)
def test_a_valid_message_that_is_cut_draws_no_fault(dressing):
    for size in (18, 32, 48, len(GOOD) - 4):
        assert explain(DRESSINGS[dressing](GOOD[:size]))[:2] == (2, ""), size


@pytest.mark.parametrize("text, name", [
    ("code 3 (Update Message Error) subcode 4 (attribute flags error), Data:  4c 20 0c 00 00", "LARGE_COMMUNIT"),
    ("code 3 subcode 9, Data: 90 0e 01", "MP_REACH_NLRI"), ("code 3 subcode 11, Data: 40 02", "AS_PATH"),
    ("NOTIFICATION: sent to neighbor 192.0.2.1 3/5 (length) 7 bytes c0 08 0c fd e9 00 01", "COMMUNITIES"),
    ("NOTIFICATION: sent to neighbor 192.0.2.1 3/5 (length) 15 bytes c0 08 0c fd e9 00 01", "COMMUNITIES"),
    ("peer1: Received: Optional attribute error: c01210 0000", "AS4_AGGREGATOR"), ("40 01 01 00 40 03 04 c0 00", "NEXT_HOP")])
def test_a_cut_attribute_is_named_and_not_judged(text, name):
    status, output, errors = explain(text)
    assert (status, output) == (2, "") and re.search(f"cut short.*{name}", errors), errors


@pytest.mark.parametrize("rest", ["0000 00", "0012", "0005 02 0000 0000", "0010\n09"])
def test_a_length_below_the_header_is_a_fault_of_the_header(rest):
    status, output, errors = explain(f"{MARKER.hex(' ')}\n{rest}")
    assert status == 1 and "header.length" in output and "cut short" not in errors


@pytest.mark.parametrize("other", [f"then:\n{plain(BAD_END[32:])}", f"then: {BAD_END[:40].hex()}", f"next = {{{listed(BAD_END[30:40])}}}",
                                   GOOD.hex().replace("c612", "xxxx"), GOOD.hex().replace("00", "0O"), "m += b'\\x21\\x0a'"],
                         ids=["rows", "a cut message", "an array", "a redacted message", "a slip", "a short string"])
def test_nothing_is_valid_beside_octets_that_were_not_read(other):
    text = f"{KEEPALIVE.hex()}\n{other}"
    status, output, errors = explain(text)
    assert status == 2 and "KEEPALIVE" in output and "Verdict: valid" not in output and "line " in errors
    assert [event["input_complete"] for event in of_kind(parse_events(bgpsieve("explain", "--json", text).stdout), "message")] == [False]


def test_a_fault_stands_beside_octets_that_were_not_read():
    status, output, errors = explain(f"{BAD_ORIGIN.hex()}\nthen:\n{plain(BAD_END[48:])}")
    assert status == 1 and "update.origin.value" in output and "not read: line 3" in errors


@pytest.mark.parametrize("front, status", [
    (bytes([3, 0, 0, 0, 48 + len(GOOD)]) + bytes(43), 0), (bytes([0, 0, 0, 1, 0, 16, 0, 4, 0, 0, 0, 20 + len(GOOD)]) + bytes(20), 0),
    (bytes.fromhex("00b39c40 00000001 00000001 5018 4000 00000000"), 0), (bytes.fromhex("18c633"), 2), (BAD_END[40:], 2)],
    ids=["BMP", "MRT", "TCP", "a few octets", "another message's end"])
def test_only_known_headers_may_stand_before_a_marker(front, status):
    assert explain((front + GOOD).hex(" "))[0] == status


@pytest.mark.parametrize("element", ["ORIGIN_IGP", "1 << 4", "0x40 | 0x80", "len(path)", "...", "300"])
def test_an_array_with_an_element_that_is_no_octet_is_refused(element):
    body = GOOD[19:]
    assert explain(f"[]byte{{\n{listed(body)},\n{element},\n0x12, 0x07,\n}}")[:2] == (2, "")
    origin, short_med = "0x40, 0x01, 0x01, 0x00", "3, 0, 0, 1"
    for lines in (f"{origin},\n0x80, {element}, {short_med},", f"{element}, 4, {short_med},\n{origin},"):
        assert explain(f"attributes = {{\n{lines}\n}}")[:2] == (2, ""), lines


@pytest.mark.parametrize("last, status", [("03050000", 0), ("03050001", 2), ("03050000 00000000", 2)])
def test_only_zeros_that_fill_the_last_word_are_dropped(last, status):
    assert explain(f"{MARKER.hex(' ', 4)} 00160303 {last}")[0] == status


@pytest.mark.parametrize("dress", ["# decode {}", "### {}", "message_{}", "\\x{}"])
def test_a_fault_is_found_wherever_its_message_stands(dress):
    status, output, _ = explain(f"{KEEPALIVE.hex()}\n{dress.format(BAD_ORIGIN.hex())}")
    assert status == 1 and "update.origin.value" in output


@pytest.mark.parametrize("more", ["m += struct.pack('!BBB', 0x40, 2, 9)", "m = append(m, 0x21)", "m.extend(path)"])
def test_attributes_that_the_program_adds_to_are_not_all(more):
    assert explain(f"m = [0x40, 0x01, 0x01, 0x00]\n{more}")[:2] == (2, "")


@pytest.mark.parametrize("length, body, status", [(len(GOOD), GOOD[19:], 0), (len(GOOD), GOOD[19:-4], 2), (18, GOOD[19:], 1)], ids=["whole", "cut", "18"])
def test_a_header_in_fields_counts(length, body, status):
    assert explain(f"Marker: {MARKER.hex()}\nLength: {length:04x}\nType: 02\nBody: {body.hex()}")[0] == status


@pytest.mark.parametrize("behind", [f"({len(GOOD) - 19} bytes)", "(more)"])
def test_words_behind_a_body_show_its_cut(behind):
    assert explain(f"{GOOD[19:-4].hex(' ')} {behind}")[:2] == (2, "")


@pytest.mark.parametrize("prose, size", [("\n\nEd", 1), ("\nThanks,\nEd", 1), ("\nR1#show clock\n2023", 2), ("\n\npath:\n  3356 1299 2914 6939", 0)])
def test_later_prose_is_no_part_of_a_dump(prose, size):
    assert explain(plain(GOOD) + prose)[0] == 0
    assert explain(plain(GOOD[:-(size or 9)]) + prose)[:2] == (2, "")
