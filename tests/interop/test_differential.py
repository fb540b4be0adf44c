"""The same seeded requests go to our server and to node-opcua's, and the answers are compared."""

import random
import re
from pathlib import Path

import pytest
from asyncua import ua

from tests.interop.differences import ALLOWED
from tests.support.processes import TANK, free_port
from tests.support.random_requests import RandomRequests
from tests.support.requests import (
    BOTH,
    item,
    node,
    notifications,
    request,
    subscription,
    wire,
)

pytestmark = pytest.mark.slow

SEEDS, REQUESTS = range(12), 150
REVISED = (
    "SamplingInterval",
    "QueueSize",
    "PublishingInterval",
    "MaxKeepAliveCount",
    "LifetimeCount",
)


@pytest.fixture(scope="module")
def servers(node, module_processes):
    port = free_port()
    twin = module_processes.spawn(node, Path(__file__).with_name("twin.js"), port)
    ours = module_processes.plant(TANK, "--speed", "max").endpoint
    twin.wait_for("listening")
    return ours, f"opc.tcp://127.0.0.1:{port}"


def facts(result):
    """What can be compared: not the ids that a server chooses, nor the order of references."""
    if isinstance(result, str | ua.StatusCode):
        return {"status": getattr(result, "name", result)}
    if isinstance(result, list):
        parts = {
            f"{name}[{at}]": v for at, each in enumerate(result) for name, v in facts(each).items()
        }
        return {"status": "Good"} | parts
    if hasattr(result, "AddResults"):
        return facts(result.RemoveResults + result.AddResults)
    found = facts(getattr(result, "StatusCode", "Good"))
    if found["status"] != "Good":
        return found
    found |= {n: getattr(result, f"Revised{n}") for n in REVISED if hasattr(result, f"Revised{n}")}
    if isinstance(result, ua.DataValue):
        value = result.Value.Value
        found["value"] = getattr(value, "Text", value)
        found["timestamps"] = bool(result.SourceTimestamp), bool(result.ServerTimestamp)
    elif isinstance(result, ua.BrowseResult):
        found["page"] = len(result.References), bool(result.ContinuationPoint)
    elif isinstance(result, ua.BrowsePathResult):
        found["targets"] = len(result.Targets)
    return found


def differences(service, ours, theirs):
    """Each as a line. Where a status differs, what follows from it is left out."""
    for key in ours.keys() & theirs.keys():
        if ours[key] != theirs[key]:
            yield f"{service} {key.partition('[')[0]}: ours {ours[key]}, theirs {theirs[key]}"
    if ours["status"] == theirs["status"]:
        counts = [sum(key.startswith("status[") for key in each) for each in (ours, theirs)]
        if counts[0] != counts[1]:
            yield f"{service} results: ours {counts[0]}, theirs {counts[1]}"


async def exchange(session, service, fields):
    """The response's bytes, whether or not it is a fault."""
    return await session.protocol._send_request(request(service, **fields), 30)


async def test_every_difference_in_an_answer_is_one_that_is_allowed(servers):
    found, compared = {}, 0
    for seed in SEEDS:
        source = RandomRequests(seed, "Tank")
        async with wire(servers[0]) as ours, wire(servers[1]) as theirs:
            script = [
                ("CreateSubscription", subscription()),
                *(source.any() for _ in range(REQUESTS)),
            ]
            for service, fields in script:
                both = []
                for name, session in (("ours", ours), ("theirs", theirs)):
                    body = await exchange(session, service, source.resolve(fields, name))
                    both.append(source.learn(service, body, name))
                source.keep_in_step(service, *both)
                compared += len(facts(both[0]))
                found |= dict.fromkeys(differences(service, *map(facts, both)), fields)
            for session in (ours, theirs):
                await session.ask("CloseSession")
    used = {
        line: next((each for each in ALLOWED if re.fullmatch(each, line)), None) for line in found
    }
    unexplained = [f"{line}\n    {found[line]}" for line in sorted(found) if used[line] is None]
    assert not unexplained, "\n".join(unexplained)
    assert set(used.values()) == ALLOWED.keys(), "a difference that is allowed no longer occurs"
    assert compared > 2 * len(SEEDS) * REQUESTS


async def reported(session, wanted, values):
    """What an item has queued of these writes, with each value's status."""

    async def write(value):
        one = ua.WriteValue(node("Tank.Stirrer"), 13, None, ua.DataValue(value))
        (await session.ask("Write", NodesToWrite=[one]))[0].check()

    async def until_keep_alive():
        found = []
        while more := notifications(await session.ask("Publish")):
            found += more
        return found

    await write(50.0)
    made = await session.ask(
        "CreateSubscription", **subscription(50, 2, MaxNotificationsPerPublish=3)
    )
    ids = [made.SubscriptionId]
    await session.ask(
        "CreateMonitoredItems",
        SubscriptionId=ids[0],
        TimestampsToReturn=BOTH,
        ItemsToCreate=[wanted],
    )
    while not notifications(await session.ask("Publish")):
        pass
    await session.ask("SetPublishingMode", PublishingEnabled=False, SubscriptionIds=ids)
    for value in values:
        await write(value)
    await session.ask("SetPublishingMode", PublishingEnabled=True, SubscriptionIds=ids)
    found = await until_keep_alive() + await until_keep_alive()
    await session.ask("DeleteSubscriptions", SubscriptionIds=ids)
    return [(each.Value.Value.Value, each.Value.StatusCode.value) for each in found]


@pytest.mark.parametrize("seed", range(12))
async def test_queues_and_deadbands_give_the_same_notifications(servers, seed):
    chance = random.Random(seed)
    wanted = item(
        "Tank.Stirrer",
        QueueSize=chance.choice([0, 2, 4, 20]),
        DiscardOldest=seed % 2 == 0,
        Filter=chance.choice(
            [None, ua.DataChangeFilter(1, 1, 2.5), ua.DataChangeFilter(1, 2, 4.5)]
        ),
    )
    values = [float(chance.randint(42, 58)) for _ in range(12)]
    async with wire(servers[0]) as ours, wire(servers[1]) as theirs:
        both = [await reported(session, wanted, values) for session in (ours, theirs)]
        for session in (ours, theirs):
            await session.ask("CloseSession")
    assert both[0] == both[1] != []
