"""uvicorn's HTTP protocol, with a problem for a request that it cannot parse and the application never sees."""

import json

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from cppi.errors import error_from_problem

_DETAIL = "The request is not valid HTTP, or its URL is over 64 kB. Send long lists in the body."


class ProblemProtocol(HttpToolsProtocol):
    def send_400_response(self, msg: str) -> None:
        error = error_from_problem({"status": 400, "title": "Bad Request", "code": "invalid_http", "detail": _DETAIL})
        body = json.dumps(error.problem())
        head = f"content-type: application/problem+json\r\ncontent-length: {len(body)}\r\nconnection: close"
        self.transport.write(f"HTTP/1.1 400 Bad Request\r\n{head}\r\n\r\n{body}".encode())
        self.transport.close()
