"""What the tests' scripts share. The arguments are the socket's path and a folder for files."""
import json
import os
import socket
import sys
import time

PATH, FOLDER = sys.argv[1:3]


def connect():
    client = socket.socket(socket.AF_UNIX)
    client.settimeout(30)
    client.connect(PATH)
    return client


def file(text):
    """A descriptor of a file that holds the text."""
    descriptor = os.open(f"{FOLDER}/file-{text}", os.O_RDWR | os.O_CREAT)
    os.write(descriptor, text.encode())
    return descriptor


def head(path, *fields):
    return "\r\n".join([f"PUT {path} HTTP/1.1", "Host: a", *fields, "", ""]).encode()


def send(client, data, *texts):
    """Sends the data in one message, with a file for each text."""
    if not texts:
        return client.sendall(data)
    descriptors = [file(text) for text in texts]
    assert socket.send_fds(client, [data], descriptors) == len(data)
    for descriptor in descriptors:
        os.close(descriptor)


def receive(client):
    """The next response's status and JSON body, then the text of each file that came with it."""
    data, texts = b"", []

    def read(size):
        piece, descriptors, _, _ = socket.recv_fds(client, size, 253)
        assert piece, "the connection ended"
        for descriptor in descriptors:
            texts.append(os.pread(descriptor, 100, 0).decode())
            os.close(descriptor)
        return piece

    while not data.endswith(b"\r\n\r\n"):
        data += read(1)
    length = int(data.lower().partition(b"content-length: ")[2].split(b"\r")[0] or 0)
    body = b""
    while len(body) < length:
        body += read(length - len(body))
    return [int(data[9:12]), json.loads(body or "null"), *texts]


def ask(path, *texts):
    with connect() as client:
        send(client, head(path), *texts)
        return receive(client)


def held():
    """How many of our files the server has open."""
    return ask("/held")[1]


def until(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.005)


def show(*values):
    print(json.dumps(values))
