// node-opcua's own server, with some of the test tank's nodes under the same ids: node twin.js PORT
const ua = require("node-opcua");
const { openServer } = require("./server");

const { DataType } = ua;
const id = (path) => `s=Tank${path ? "." : ""}${path}`;

function addTank(namespace) {
  const tank = namespace.addObject({
    organizedBy: namespace.addressSpace.rootFolder.objects,
    browseName: "Tank",
    nodeId: id(""),
  });
  for (const [name, high, access] of [
    ["Stirrer", 100, "CurrentRead | CurrentWrite"],
    ["Level", 4, "CurrentRead"],
  ]) {
    const tag = namespace.addAnalogDataItem({
      componentOf: tank,
      browseName: name,
      nodeId: id(name),
      dataType: "Double",
      accessLevel: access,
      userAccessLevel: access,
      minimumSamplingInterval: 0,
      engineeringUnitsRange: { low: 0, high },
      engineeringUnits: ua.standardUnits.metre,
    });
    tag.setValueFromSource({ dataType: DataType.Double, value: 10 });
  }
  const loop = namespace.addObject({ componentOf: tank, browseName: "Loop", nodeId: id("Loop") });
  for (const [name, value] of [
    ["MoveTags", ["Tank.Valve", "Tank.Stirrer"]],
    ["Owner", ""],
  ]) {
    const valueRank = Array.isArray(value) ? 1 : -1;
    const options = { componentOf: loop, browseName: name, nodeId: id(`Loop.${name}`), valueRank };
    const arrayType = valueRank > 0 ? ua.VariantArrayType.Array : ua.VariantArrayType.Scalar;
    const variable = namespace.addVariable({ ...options, dataType: "String" });
    variable.setValueFromSource({ dataType: DataType.String, arrayType, value });
  }
  const method = namespace.addMethod(loop, {
    browseName: "SetSpeed",
    nodeId: id("Loop.SetSpeed"),
    inputArguments: [{ name: "Speed", dataType: DataType.Double }],
  });
  method.bindMethod((_, context, done) => done(null, { statusCode: ua.StatusCodes.Good }));
}

async function main() {
  const server = openServer(Number(process.argv[2]), "twin-pki", {
    minSupportedSampleRate: 0,
    maxSubscriptionsPerSession: 20,
  });
  await server.initialize();
  addTank(server.engine.addressSpace.registerNamespace("urn:softplant"));
  await server.start();
  console.log("listening");
}

main();
