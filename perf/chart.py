"""Draws the chart of docs/performance.md."""

import math

from measurement import KERNEL_NAMES, Results
from targets import best_kernel

CHARTED = {"memcpy": "memcpy of the same octets", "validate": "validation, best kernel", "validate/scalar": "validation, scalar kernel",
           "worker/monitor": "whole worker path", "worker/scrub": "whole worker path, scrub", "check": "check, whole process",
           "tcpdump": "tcpdump -nv", "tshark": "tshark, expert info"}


def chart(results: Results) -> str:
    """The time for one UPDATE, on a logarithmic scale."""
    left, decade, row = 190, 110, 26
    kernel = KERNEL_NAMES[results["worker/monitor"].kernel]
    height = row * len(CHARTED) + 60
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="720" height="{height}" font-family="sans-serif" font-size="13">',
             '<rect width="100%" height="100%" fill="white"/>',
             f'<text x="{left}" y="18">Nanoseconds for each UPDATE (logarithmic; less is better), {kernel}</text>']
    for power in range(5):
        x = left + decade * power
        parts += [f'<line x1="{x}" x2="{x}" y1="28" y2="{height - 24}" stroke="#ddd"/>',
                  f'<text x="{x}" y="{height - 8}" text-anchor="middle">{10**power:,}</text>']
    for index, (name, label) in enumerate(CHARTED.items()):
        one = results[best_kernel(results) if name == "validate" else name]
        nanoseconds = 1e9 * one.seconds / one.messages
        y, width = 34 + row * index, round(decade * math.log10(max(nanoseconds, 1)))
        colour = "#999" if name in ("memcpy", "tcpdump", "tshark") else "#1f6fb2"
        parts += [f'<text x="{left - 8}" y="{y + 14}" text-anchor="end">{label}</text>',
                  f'<rect x="{left}" y="{y}" width="{width}" height="18" fill="{colour}"/>',
                  f'<text x="{left + width + 6}" y="{y + 14}">{nanoseconds:,.0f}</text>']
    return "\n".join([*parts, "</svg>\n"])
