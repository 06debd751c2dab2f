"""The proofs, against the formula in docs/wire.md, with the other side played by hand."""

import hashlib
import hmac

import pytest
import trio
import trio.testing

from transceiver.base.errors import PeerError
from transceiver.link.tcp.connection import Connection
from transceiver.link.tcp.handshake import ConnectionSettings, admit, join, key_from
from transceiver.link.tcp.session_messages import Greeting, Join, Welcome

KEY = hashlib.pbkdf2_hmac("sha256", "sésame".encode(), b"transceiver", 100_000)
SESSION = b"s" * 16
NONCE = b"n" * 16


def proof(speaker, server_nonce, client_nonce=NONCE, session=SESSION, role="blocks"):
    return hmac.digest(KEY, speaker + server_nonce + client_nonce + session + role.encode(), "sha256")


async def meet(product, by_hand):
    """Returns what the product's side returned, or its error."""
    left, right = trio.testing.memory_stream_pair()

    async def play():
        async with Connection(right, "the product", 5).opened() as connection:
            await by_hand(connection)

    async with trio.open_nursery() as nursery:
        nursery.start_soon(play)
        try:
            async with Connection(left, "the peer", 5).opened() as connection:
                return await product(connection)
        except PeerError as error:
            return str(error)


def server(connection):
    return admit(connection, ConnectionSettings(key=KEY))


def test_the_key_is_of_the_normalised_passphrase():
    assert key_from("se\N{COMBINING ACUTE ACCENT}same") == KEY


async def test_both_proofs_are_as_documented_and_one_overheard_is_useless(autojump_clock):
    overheard = []

    async def client(connection):
        greeting = await connection.receive(Greeting)
        overheard.append(Join(1, "blocks", SESSION, NONCE, proof(b"client", greeting.nonce)))
        await connection.send(overheard[0])
        if len(overheard) == 1:
            assert await connection.receive(Welcome) == Welcome(proof(b"server", greeting.nonce))

    assert await meet(server, client) == overheard[0]
    assert await meet(server, client) == "wrong passphrase"


@pytest.mark.parametrize(
    ("role", "session", "nonce"), [("other", SESSION, NONCE), ("blocks", b"s", NONCE), ("blocks", SESSION, b"n")]
)
async def test_a_malformed_join_is_refused_even_with_a_true_proof(autojump_clock, role, session, nonce):
    async def client(connection):
        greeting = await connection.receive(Greeting)
        await connection.send(Join(1, role, session, nonce, proof(b"client", greeting.nonce, nonce, session, role)))

    assert "malformed" in await meet(server, client)


@pytest.mark.parametrize(("speaker", "refused"), [(b"server", False), (b"client", True)])
async def test_a_server_cannot_pass_by_echoing_the_clients_proof(autojump_clock, speaker, refused):
    async def by_hand(connection):
        await connection.send(Greeting(1, b"g" * 16))
        request = await connection.receive(Join)
        assert request.proof == proof(b"client", b"g" * 16, request.nonce)
        await connection.send(Welcome(proof(speaker, b"g" * 16, request.nonce)))

    outcome = await meet(lambda connection: join(connection, ConnectionSettings(key=KEY), "blocks", SESSION), by_hand)
    assert ("does not know the passphrase" in str(outcome)) == refused


@pytest.mark.parametrize("greeting", [Greeting(0, b"g" * 16), Greeting(1, b"short")])
async def test_a_bad_greeting_is_refused(autojump_clock, greeting):
    outcome = await meet(
        lambda c: join(c, ConnectionSettings(), "blocks", SESSION), lambda connection: connection.send(greeting)
    )
    assert "does not speak" in outcome
