"""A page as Chromium lays it out, on a desktop and on a phone."""

import html
import json
import re
import subprocess

from tests.needs import CHROMIUM, need

DESKTOP, PHONE = (1280, 800), (375, 667)
# Chromium's window cannot be as narrow as a phone, and a frame can.
_PROBE = """<script>
function measure(frame) {
  const page = frame.contentDocument, width = page.documentElement.clientWidth;
  const all = selector => [...page.querySelectorAll(selector)];
  const box = element => element.getBoundingClientRect();
  const seen = {
    answer_bottom: Math.max(...all("body > :is(p, .scroll):not(nav ~ *)").map(p => box(p).bottom)),
    folded_height: page.documentElement.scrollHeight,
    plot_widths: all("img").map(image => image.naturalWidth),
  };
  all("details").forEach(fold => fold.open = true);
  seen.faults = [
    ...page.documentElement.scrollWidth > width ? ["the page scrolls sideways"] : [],
    ...all("th.key").filter(x => box(x).right > width).map(x => `off screen: ${x.innerText}`),
    ...all("span").filter(x => x.getClientRects().length > 1).map(x => `broken: ${x.innerText}`),
  ];
  return seen;
}
onload = () => {
  const seen = [...document.querySelectorAll("iframe")].map(measure);
  document.body.textContent = JSON.stringify(seen);
};
</script>"""


def measure(content, folder):
    """What `_PROBE` finds of a page, in pixels, at the sizes DESKTOP and PHONE."""
    need("chromium")
    frames = "".join(
        f'<iframe width="{width}" height="{height}" srcdoc="{html.escape(content)}"></iframe>'
        for width, height in (DESKTOP, PHONE)
    )
    probe = folder / "probe.html"
    probe.write_text(f'<meta charset="utf-8">{_PROBE}<body>{frames}</body>', encoding="utf-8")
    command = [*CHROMIUM.split(), probe.as_uri()]
    dom = subprocess.check_output(command, cwd=folder, text=True, timeout=120)
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.S)[1]))
