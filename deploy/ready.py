"""The container's health check."""

import os
import ssl
from http.client import HTTPConnection, HTTPSConnection

port = int(os.environ.get("PITWATCH_HTTP", "8080").rpartition(":")[2])
# It asks only this container, whose certificate may name other hosts.
unchecked = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
unchecked.check_hostname, unchecked.verify_mode = False, ssl.CERT_NONE
secure = os.environ.get("PITWATCH_TLS_CERT")
connection = (
    HTTPSConnection("127.0.0.1", port, context=unchecked) if secure else HTTPConnection("127.0.0.1", port)
)
connection.request("GET", "/readyz")
raise SystemExit(connection.getresponse().status != 200)
