"""Reads a report back with Python's own HTML parser."""

from html.parser import HTMLParser

from online_analysis.report.commands import report


class Read(HTMLParser):
    """`rows` are the tables' rows by their first cell, and `tags` every (tag, attributes)."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.verdict, self._rows = [], "", "", []
        self._in_cell = self._in_verdict = False
        self.feed(html)
        self.rows = {row[0]: row[1:] for row in self._rows if row}
        self.images = [attributes for tag, attributes in self.tags if tag == "img"]

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        self._in_verdict |= ("id", "verdict") in attrs
        if tag == "tr":
            self._rows.append([])
        elif tag == "td":
            self._rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag != "td"
        self._in_verdict &= tag != "div"

    def handle_data(self, data):
        self.text += data
        if self._in_cell:
            self._rows[-1][-1] += data
        if self._in_verdict:
            self.verdict += data


def reported(folder, out):
    report(folder, out)
    return Read(out.read_text(encoding="utf-8"))
