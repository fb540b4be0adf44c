// Loads a NodeSet2 file, and reports its nodes beside those of the running server.
const opcua = require("node-opcua");
const { main, withSession } = require("./session");

const ATTRIBUTES = "BrowseName NodeClass Description DataType ValueRank AccessLevel".split(" ");

// Both kinds of session answer Browse and Read, so one walk describes the file and the server.
async function describe(session, nodeId, nodes = {}) {
  const { references } = await session.browse({
    nodeId,
    referenceTypeId: "HierarchicalReferences",
    includeSubtypes: true,
    browseDirection: opcua.BrowseDirection.Forward,
    resultMask: 63,
  });
  for (const { nodeId: child, referenceTypeId, typeDefinition } of references ?? []) {
    if (child.namespace !== 2 || child.value in nodes) continue;
    const names = referenceTypeId.value === 46 ? [...ATTRIBUTES, "Value"] : ATTRIBUTES;
    const values = await session.read(
      names.map((name) => ({ nodeId: child, attributeId: opcua.AttributeIds[name] })),
    );
    const node = Object.fromEntries(names.map((name, i) => [name, values[i].value.value]));
    // The loader drops the descriptions of methods.
    node.Description = (node.NodeClass !== opcua.NodeClass.Method && node.Description?.text) || "";
    nodes[child.value] = { ...node, parent: nodeId, referenceTypeId, typeDefinition };
    await describe(session, child, nodes);
  }
  return nodes;
}

main(async (job) => {
  const space = opcua.AddressSpace.create();
  space.registerNamespace("urn:interop");
  await opcua.generateAddressSpace(space, [opcua.nodesets.standard, job.file]);
  return {
    file: await describe(new opcua.PseudoSession(space), "i=85"),
    server: await withSession(job, (session) => describe(session, "i=85")),
  };
});
