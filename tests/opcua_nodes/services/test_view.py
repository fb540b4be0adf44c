import pytest
from asyncua import ua

from tests.support.requests import names, node

FORWARD, INVERSE, BOTH = range(3)


def wanted(
    name="Tank", way=FORWARD, kind="HierarchicalReferences", subtypes=True, classes=0, fields=63
):
    return ua.BrowseDescription(node(name), way, node(kind), subtypes, classes, fields)


def browse(client, *descriptions, most=0):
    return client.ask(
        "Browse", NodesToBrowse=list(descriptions), RequestedMaxReferencesPerNode=most
    )


def go_on(client, point, releases=False):
    return client.ask("BrowseNext", ContinuationPoints=[point], ReleaseContinuationPoints=releases)[
        0
    ]


def found(result):
    return [each.BrowseName.Name for each in result.References]


@pytest.mark.parametrize(
    ("description", "expected"),
    [
        (wanted("Tank.Level"), ["EURange", "EngineeringUnits"]),
        (wanted("Tank.Level", INVERSE), ["Tank"]),
        (
            wanted("Tank.Level", BOTH, "Null"),
            ["AnalogItemType", "Tank", "EURange", "EngineeringUnits"],
        ),
        (wanted("Tank.Level", subtypes=False), []),
        (wanted(kind="HasComponent", classes=2), ["Level", "Valve", "Stirrer"]),
        (wanted("ObjectsFolder"), ["Server", "Tank"]),
    ],
)
def test_a_browse_is_filtered(client, description, expected):
    assert found(browse(client, description)[0]) == expected


def test_a_reference_has_only_the_fields_that_were_asked_for(client):
    whole, named = (each.References[0] for each in browse(client, wanted(), wanted(fields=8)))
    assert (whole.TypeDefinition, whole.NodeClass) == (
        node("AnalogItemType"),
        ua.NodeClass.Variable,
    )
    assert (named.NodeId, named.BrowseName) == (whole.NodeId, whole.BrowseName)
    assert named.TypeDefinition.is_null()
    assert named.DisplayName.Text is None


def test_each_fault_of_a_browse_has_its_status(client):
    results = browse(
        client, wanted("Tank.Nothing"), wanted(way=3), wanted(way=-5), wanted(kind="Server")
    )
    assert names(results) == [
        "BadNodeIdUnknown",
        *["BadBrowseDirectionInvalid"] * 2,
        "BadReferenceTypeIdInvalid",
    ]
    view = ua.ViewDescription(node("Tank"))
    assert client.send("Browse", NodesToBrowse=[wanted()], View=view).status == "BadViewIdUnknown"


@pytest.mark.parametrize("most", [1, 3, 9, 10])
def test_the_pages_add_up_to_the_whole(client, most):
    pages = browse(client, wanted(), most=most)
    while pages[-1].ContinuationPoint:
        pages.append(go_on(client, pages[-1].ContinuationPoint))
    assert all(0 < len(page.References) <= most for page in pages)
    assert [name for page in pages for name in found(page)] == found(browse(client, wanted())[0])


def test_a_continuation_point_serves_once_and_only_its_own_session(rig, client):
    used, released, private = (
        each.ContinuationPoint for each in browse(client, *[wanted()] * 3, most=1)
    )
    assert (len(go_on(client, used).References), go_on(client, released, True).References) == (
        1,
        [],
    )
    again = [go_on(client, used), go_on(client, released), go_on(rig.log_in(), private)]
    assert names(again) == ["BadContinuationPointInvalid"] * 3


def test_earlier_points_give_way_but_not_those_of_the_same_request(client):
    early = browse(client, wanted(), most=1)[0].ContinuationPoint
    assert names(browse(client, *[wanted()] * 101, most=1)[-2:]) == [
        "Good",
        "BadNoContinuationPoints",
    ]
    assert go_on(client, early).StatusCode.name == "BadContinuationPointInvalid"


def test_a_small_client_gets_pages_without_asking(rig):
    (result,) = browse(rig.log_in(MaxResponseMessageSize=1000), wanted("Tank.Loop"))
    assert result.References
    assert result.ContinuationPoint


def test_paths_are_followed_both_ways(client):
    def path(start, *steps, is_inverse=False):
        elements = [
            ua.RelativePathElement(
                node("Aggregates"), is_inverse, True, ua.QualifiedName.from_string(step)
            )
            for step in steps
        ]
        return ua.BrowsePath(node(start), ua.RelativePath(elements))

    paths = [
        path("Tank", "2:Level", "0:EURange"),
        path("Tank.Level", "2:Tank", is_inverse=True),
        *(path("Tank", "0:Level"), path("Tank"), path("Tank", ""), path("Tank.Nothing", "2:Level")),
    ]
    down, up, *refused = client.ask("TranslateBrowsePathsToNodeIds", BrowsePaths=paths)
    assert [each.TargetId for each in down.Targets + up.Targets] == [
        node("Tank.Level.EURange"),
        node("Tank"),
    ]
    assert names(refused) == [
        "BadNoMatch",
        "BadNothingToDo",
        "BadBrowseNameInvalid",
        "BadNodeIdUnknown",
    ]


def test_registered_nodes_keep_their_ids(client):
    ids = [node("Tank.Level"), node("Tank.Nothing")]
    assert client.ask("RegisterNodes", NodesToRegister=ids).RegisteredNodeIds == ids
    assert client.send("UnregisterNodes", NodesToUnregister=ids).status == "Good"
