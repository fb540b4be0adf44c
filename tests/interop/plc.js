// A stand-in PLC, as strict as real ones: node plc.js PORT [SPARE_NAMESPACES]
// "Control" runs a tank through the bridge. "Process" is a tank for `control --map`.
// SIGUSR2 switches between RUN and STOP, in which the server still answers.
const ua = require("node-opcua");
const { openServer } = require("./server");

const { DataType, StatusCodes } = ua;
const [port, spareNamespaces = 0] = process.argv.slice(2).map(Number);
const memory = {};
let running = true;

function declare(namespace, name, type, initial, writable) {
  memory[name] = initial;
  const access = writable ? "CurrentRead | CurrentWrite" : "CurrentRead";
  const variable = namespace.addVariable({
    organizedBy: namespace.addressSpace.rootFolder.objects,
    browseName: name,
    nodeId: "s=" + name.split(".").map((part) => `"${part}"`).join("."),
    dataType: type,
    accessLevel: access,
    userAccessLevel: access,
    minimumSamplingInterval: 100,
    value: { get: () => new ua.Variant({ dataType: DataType[type], value: memory[name] }) },
  });
  if (!writable) return;
  variable.writeAttribute = (context, { value }, done) => {
    if (value.sourceTimestamp || value.serverTimestamp || value.statusCode.value) {
      return done(null, StatusCodes.BadWriteNotSupported);
    }
    if (value.value.dataType !== DataType[type]) return done(null, StatusCodes.BadTypeMismatch);
    if (name.endsWith("Ok") && memory[name] !== value.value.value) {
      console.log(`${name} ${value.value.value}`);
    }
    memory[name] = value.value.value;
    if (name === "Process.Valve") console.log(`valve ${memory[name]}`);
    done(null, StatusCodes.Good);
  };
}

function cycle() {
  if (!running) return;
  memory["Cpu.Pulse"] = (memory["Cpu.Pulse"] + 1) % 65536;
  if (memory["Control.Sequence"] !== memory["Control.Ack"]) {
    const error = memory["Control.TargetCm"] / 100 - (4 * memory["Control.Level"]) / 27648;
    const valve = memory["Control.Valve"] + Math.round(0.05 * error * 27648);
    memory["Control.Valve"] = Math.min(Math.max(valve, 0), 27648);
    memory["Control.Ack"] = memory["Control.Sequence"];
    console.log(`probe ${memory["Control.Probe"].toFixed(2)} beat ${memory["Control.Beat"]}`);
  }
  if (memory["Process.Sequence"] === memory["Process.Ack"]) {
    const steady = 2 * memory["Process.Valve"];
    memory["Process.LevelCm"] = steady + (memory["Process.LevelCm"] - steady) * Math.exp(-0.2);
    memory["Process.Sequence"] = (memory["Process.Sequence"] + 1) % 256;
    console.log(`level ${memory["Process.LevelCm"].toFixed(1)}`);
  }
}

async function main() {
  const server = openServer(port, "pki", {
    maxSessions: 1,
    operationLimits: { maxNodesPerRead: 4, maxNodesPerWrite: 2 },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  for (let spare = 0; spare < spareNamespaces; spare++) space.registerNamespace(`urn:${spare}`);
  const namespace = space.registerNamespace("urn:plc");
  for (const variable of [
    ["Cpu.Pulse", "UInt16", 0, false],
    ["Cpu.Name", "String", "stand-in", true],
    ["Control.Level", "Int16", 0, true],
    ["Control.LevelOk", "Boolean", false, true],
    ["Control.Probe", "Float", 0, true],
    ["Control.TargetCm", "Float", 0, true],
    ["Control.Valve", "Int16", 13824, false],
    ["Control.Beat", "Byte", 0, true],
    ["Control.Sequence", "SByte", 100, true],
    ["Control.Ack", "SByte", 100, false],
    ["Process.LevelCm", "Float", 100, false],
    ["Process.Valve", "Float", 50, true],
    ["Process.Stirrer", "UInt16", 10, true],
    ["Process.Sequence", "Byte", 240, false],
    ["Process.Ack", "Byte", 239, true],
  ]) {
    declare(namespace, ...variable);
  }
  process.on("SIGUSR2", () => (running = !running));
  setInterval(cycle, 5);
  await server.start();
  console.log("listening");
}

main();
