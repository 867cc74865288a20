"""Reading a report in a test."""

from html.parser import HTMLParser

HOSTILE = '"}</style></pre><img src=x id="planted"><script>document.title="ran"</script>$^{'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.lasttag != "style":
            self.text += data

    def all(self, name, attribute):
        return [found.get(attribute) for tag, found in self.tags if tag == name]
