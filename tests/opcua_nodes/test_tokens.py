"""A quiet client's renewals of its channel, with no socket."""

import pytest
from asyncua import ua
from asyncua.common.connection import SecureConnection, TransportLimits
from asyncua.common.utils import Buffer
from asyncua.crypto import security_policies
from asyncua.ua.ua_binary import (
    header_from_binary,
    struct_from_binary,
    struct_to_binary,
    uatcp_to_binary,
)
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from opcua_nodes.security import certificates
from opcua_nodes.transport.secure_channel import SecureChannel

LIFETIME_S = 20
POLICY = security_policies.SecurityPolicyBasic256Sha256
MODE = ua.MessageSecurityMode.SignAndEncrypt


def identity(kind):
    der, key = certificates.make_certificate(kind, [])
    return certificates.parse(der), load_pem_private_key(key, None)


class Link:
    """asyncua's client side of an encrypted channel, joined to our server's."""

    def __init__(self):
        self.now_s, self._sent = 0.0, []
        server, client = identity("server"), identity("client")
        offered = security_policies.SecurityPolicyFactory(POLICY, MODE, *server)
        self.server = SecureChannel([offered], 7, self._sent.append, lambda: self.now_s)
        self.client = SecureConnection(POLICY(server[0], *client, MODE), TransportLimits())
        self.server.receive(uatcp_to_binary(ua.MessageType.Hello, ua.Hello()))
        self.first_token = self.open(ua.SecurityTokenRequestType.Issue)

    def open(self, kind=ua.SecurityTokenRequestType.Renew):
        nonce = ua.utils.create_nonce(32)
        wanted = ua.OpenSecureChannelParameters(0, kind, MODE, nonce, LIFETIME_S * 1000)
        body = struct_to_binary(ua.OpenSecureChannelRequest(Parameters=wanted))
        self.server.receive(self.client.message_to_binary(body, ua.MessageType.SecureOpen))
        opened = struct_from_binary(ua.OpenSecureChannelResponse, self._read().body())
        self.client.set_channel(opened.Parameters, kind, nonce)
        return opened.Parameters.SecurityToken.TokenId

    def ask(self):
        return self.server.receive(self.client.message_to_binary(b"a request")).body

    def token_of_an_answer(self):
        self.server.respond(1, b"an answer")
        answer = self._read()
        assert bytes(answer.body()) == b"an answer"
        return answer.SecurityHeader().TokenId

    def _read(self):
        buffer = Buffer(self._sent.pop())
        return self.client.receive_from_header_and_body(header_from_binary(buffer), buffer)


@pytest.fixture
def link():
    return Link()


def test_each_renewal_gives_a_new_token_though_the_last_was_never_used(link):
    tokens = [link.first_token]
    for _ in range(3):
        link.now_s += 0.75 * LIFETIME_S
        tokens.append(link.open())
        link.client.revolve_tokens()
    assert len(set(tokens)) == 4
    assert link.ask() == b"a request"
    assert link.token_of_an_answer() == tokens[-1]


def test_answers_take_the_new_token_once_the_old_one_has_run_out(link):
    link.now_s = 0.75 * LIFETIME_S
    renewed = link.open()
    assert link.token_of_an_answer() == link.first_token
    link.now_s = LIFETIME_S
    assert link.token_of_an_answer() == renewed


def test_a_request_that_crosses_the_change_of_token_is_taken(link):
    link.now_s = 1.1 * LIFETIME_S
    link.open()
    link.server.respond(1, b"under the new token")
    assert link.ask() == b"a request"
