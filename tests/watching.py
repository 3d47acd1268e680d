"""A stand-in for the browser, which talks to the live page of a test's own run on 127.0.0.1."""

import json
import re
import time
import urllib.request

PATIENCE = 120  # seconds; the run may have to compile
ADDRESS = re.compile(r"(http://127\.0\.0\.1:(\d+))/\?token=([\w-]+)")
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def until(condition):
    """The first result that is true."""
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


def address_of(job):
    """Of a `pyom run --live` that is under way."""
    return next(found for line in job.stdout if (found := ADDRESS.search(line)))


class Client:
    def __init__(self, address):
        self.root, self.port, self.token = address[1], int(address[2]), address[3]

    def request(self, path, body=None, token=None):
        url = f"{self.root}/{path}?token={self.token if token is None else token}"
        with DIRECT.open(url, body, timeout=PATIENCE) as answer:
            return answer.read().decode()

    def order(self, name, **details):
        self.request("order", json.dumps({"order": name, **details}).encode())

    def status(self, **expected):
        """The first that has these entries."""

        def matching():
            status = json.loads(self.request("status"))
            return expected.items() <= status.items() and status

        return until(matching)
