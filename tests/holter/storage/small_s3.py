"""The least of S3 that Holter needs, on loopback, with faults that a real store cannot be given."""

import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

from holter.environment import BucketAddress


def error(code):
    return f"<Error><Code>{code}</Code></Error>".encode()


class SmallS3(ThreadingHTTPServer):
    """It has no bulk delete. `faults` gives a method's status and body; None does the work."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.objects, self.faults, self.requests, self.write_takes_s = {}, {}, [], 0
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.address = BucketAddress(self.url, "us-east-1", "holter", "", "key", "secret")
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    def handle_any(self):
        self.server.requests.append(self.headers)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status, content = self.server.faults.get(self.command) or self.work(body)
        self.send_response(status)
        self.send_header("Content-Length", str(len(content)))
        self.send_header("ETag", '"1"')
        self.send_header("Last-Modified", "Thu, 01 Jan 2026 00:00:00 GMT")
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = handle_any

    def work(self, body):
        url, objects = urlsplit(self.path), self.server.objects
        key = url.path.removeprefix("/holter").lstrip("/")
        if self.command == "POST":
            return 501, error("NotImplemented")
        if self.command == "PUT":
            time.sleep(self.server.write_takes_s)
            objects[key] = body
            return 200, b""
        if not key:
            return 200, self.listing(parse_qs(url.query).get("prefix", [""])[0])
        if key not in objects:
            return 404, error("NoSuchKey")
        if self.command == "DELETE":
            del objects[key]
            return 204, b""
        return 200, objects[key]

    def listing(self, prefix):
        entries = "".join(
            f"<Contents><Key>{key}</Key><Size>{len(content)}</Size>"
            "<LastModified>2026-01-01T00:00:00Z</LastModified></Contents>"
            for key, content in self.server.objects.items()
            if key.startswith(prefix)
        )
        return f"<ListBucketResult>{entries}</ListBucketResult>".encode()

    def log_message(self, *arguments):
        pass
