from datetime import UTC, datetime

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import extensionobject_from_binary, extensionobject_to_binary
from hypothesis import given
from hypothesis import strategies as st

from opcua_nodes.corrections.publishing import Stamp, encode_notification


@given(
    st.sampled_from([ua.VariantType.Double, ua.VariantType.Float]),
    st.lists(st.tuples(st.floats(), st.integers(0, 2)), min_size=1, max_size=5),
    st.datetimes(datetime(2000, 1, 1), datetime(2100, 1, 1), timezones=st.just(UTC)),
)
def test_the_quick_encoding_decodes_as_asyncuas_own(kind, readings, moment):
    values = [*(Stamp(kind, moment).reading(*each) for each in readings), ua.DataValue("text")]
    stock = ua.DataChangeNotification([ua.MonitoredItemNotification(*p) for p in enumerate(values)])
    quick = encode_notification({7: list(enumerate(values))})
    ours, theirs = (
        extensionobject_from_binary(Buffer(extensionobject_to_binary(each))).MonitoredItems
        for each in (quick, stock)
    )
    assert ours == theirs
    assert len(ours) == len(values)
