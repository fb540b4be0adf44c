"""The bridge to a stock asyncua server. tests/interop has the harder cases, on another stack."""

import asyncio

from asyncua import Server, ua

from runtime import read_run
from tests.support.processes import TANK, free_endpoint


async def test_a_plcs_output_reaches_the_plant_and_the_sensor_reaches_the_plc(processes):
    plc, endpoint = Server(), free_endpoint()
    await plc.init()
    plc.set_endpoint(endpoint)
    plc.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    nodes, lines = {}, ["format = 1", f'endpoint = "{endpoint}"']
    for name, value in (("Level", 0.0), ("Valve", 0.8)):
        nodes[name] = await plc.nodes.objects.add_variable(f"ns=1;s={name}", name, value)
        await nodes[name].set_writable()
        lines += [f'[tags."Tank.{name}"]', f'node = "ns=1;s={name}"']
    (processes.folder / "map.toml").write_text("\n".join(lines))

    async with plc:
        plant = processes.plant(TANK, "--speed", "max", "--duration", 15, "--out", "out")
        bridge = processes.start("bridge", "--map", "map.toml", "--endpoint", plant.endpoint)
        await asyncio.to_thread(plant.finish)
        assert "the PLC is in control" in await asyncio.to_thread(bridge.stop)
        level = await nodes["Level"].read_value()
    run = read_run(processes.folder / "out")["Tank"]
    assert (run.summary["controller"], run.true["Valve"][-1]) == ("PLC", 0.8)
    assert level in run.measured["Level"][-4:]
