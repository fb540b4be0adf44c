import gc

import pytest
from asyncua import ua

from opcua_nodes.endpoint import Endpoint
from opcua_nodes.server import PlantServer


async def test_the_standard_nodes_are_kept_from_the_collector_and_a_wrong_type_is_an_error():
    server = PlantServer(Endpoint("127.0.0.1", 0))
    before = gc.get_freeze_count()
    try:
        await server.prepare()
        assert gc.get_freeze_count() > before + 100_000
        assert gc.isenabled()
        level = ua.NodeId(ua.ObjectIds.Server_ServiceLevel)
        with pytest.raises(ua.uaerrors.BadTypeMismatch):
            await server._server.set_value(level, ua.DataValue("high"))
    finally:
        gc.unfreeze()
