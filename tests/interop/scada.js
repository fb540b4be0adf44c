// What a SCADA system does, on the test tank in lock-step. Each job reports what it saw.
const opcua = require("node-opcua");
const { Unit, main, until, withSession } = require("./session");

const { AttributeIds, TimestampsToReturn } = opcua;
const DEADBAND = 0.2;

async function browse(tank) {
  const children = async (nodeId) => {
    const { references } = await tank.session.browse({
      nodeId,
      referenceTypeId: "HierarchicalReferences",
      includeSubtypes: true,
      resultMask: 63,
    });
    return references.map((reference) => reference.browseName.name);
  };
  const { low, high } = await tank.read("Level.EURange");
  const units = (await tank.read("Level.EngineeringUnits")).displayName.text;
  return { objects: await children("i=85"), tank: await children(tank.id("")), low, high, units };
}

async function writeAndCall(tank) {
  const seen = {
    real: await tank.write("Stirrer", "Float", 20.5),
    tooHigh: await tank.write("Stirrer", "Double", 101),
    text: await tank.write("Stirrer", "String", "fast"),
    sensor: await tank.write("Level", "Double", 1),
    stirrer: await tank.read("Stirrer"),
    claim: await tank.call("Loop", "Claim", { dataType: "String", value: "node" }),
    owner: await tank.read("Loop.Owner"),
  };
  return { ...seen, release: await tank.call("Loop", "Release") };
}

// A slow ramp: no one scan moves the level by as much as the deadband.
async function deadband(tank, subscription) {
  const filter = new opcua.DataChangeFilter({
    trigger: opcua.DataChangeTrigger.StatusValue,
    deadbandType: opcua.DeadbandType.Absolute,
    deadbandValue: DEADBAND,
  });
  const item = { nodeId: tank.id("Level"), attributeId: AttributeIds.Value };
  const options = { samplingInterval: 0, queueSize: 50, filter };
  const levels = [];
  const monitored = await subscription.monitor(item, options, TimestampsToReturn.Both);
  monitored.on("changed", (data) => levels.push(data.value.value));
  await until(() => levels.length, "the first level");
  await tank.write("Valve", "Double", 1);
  for (let period = 0; period < 20; period++) await tank.step();
  const level = await tank.read("Level");
  await until(() => level - levels.at(-1) <= DEADBAND, "the last level");
  return levels;
}

async function history(tank, since) {
  const last = await tank.read("Level");
  return until(async () => {
    const end = new Date(Date.now() + 60_000);
    const result = await tank.session.readHistoryValue(tank.id("Level"), since, end);
    if (result.statusCode.isBad()) throw new Error(`HistoryRead: ${result.statusCode.name}`);
    // node-opcua asks for the bounding values unless it is told not to.
    const [before, ...rest] = result.historyData.dataValues;
    const bounds = [before, rest.pop()].map((data) => data.statusCode.name);
    const values = rest.map((data) => data.value.value);
    return values.at(-1) === last && { bounds, values };
  }, "the recording to catch up");
}

// The tank has overfilled before this subscribes, so only a refresh can tell of it.
async function alarm(tank, subscription) {
  const fields = ["EventType", "EventId", "SourceName", "ActiveState.Id", "AckedState.Id"];
  const filter = opcua.constructEventFilter(fields);
  const conditionId = { typeDefinitionId: "i=2782", attributeId: AttributeIds.NodeId };
  filter.selectClauses.push(new opcua.SimpleAttributeOperand(conditionId));
  const item = { nodeId: "i=2253", attributeId: AttributeIds.EventNotifier };
  const options = { queueSize: 50, filter };
  const monitored = await subscription.monitor(item, options, TimestampsToReturn.Both);
  const events = [];
  monitored.on("changed", (variants) => {
    const [type, id, source, active, acked, condition] = variants.map((each) => each.value);
    events.push({ type: type.value, id, source, active, acked, condition });
  });
  const refresh = await opcua.callConditionRefresh(tank.session, subscription.subscriptionId);
  const { RefreshStartEventType: start, RefreshEndEventType: end } = opcua.ObjectTypeIds;
  await until(() => events.some((event) => event.type === end), "the end of the refresh");
  const at = (type) => events.findIndex((event) => event.type === type);
  const source = tank.id("Truth.Volume").split("s=").at(-1);
  const raised = events.slice(at(start), at(end)).find((event) => event.source === source);
  if (!raised) throw new Error(`no alarm in the refresh: ${JSON.stringify(events)}`);
  const status = await tank.session.acknowledgeCondition(raised.condition, raised.id, "seen");
  const after = await until(
    () => events.slice(at(end)).find((event) => event.source === source),
    `the acknowledgement, which got ${status.name}`,
  );
  const state = ({ active, acked }) => ({ active, acked });
  return { refresh: refresh.name, raised: state(raised), ack: status.name, after: state(after) };
}

async function tour(session, name) {
  const tank = new Unit(session, name);
  const since = new Date(Date.now() - 3_600_000);
  const subscription = await session.createSubscription2({
    requestedPublishingInterval: 20,
    requestedLifetimeCount: 3000,
    requestedMaxKeepAliveCount: 50,
    publishingEnabled: true,
  });
  return {
    browse: await browse(tank),
    writes: await writeAndCall(tank),
    levels: await deadband(tank, subscription),
    history: await history(tank, since),
    alarm: await alarm(tank, subscription),
  };
}

main(async (jobs) => {
  const results = {};
  for (const job of jobs) {
    const touring = withSession(job, (session) => tour(session, job.unit));
    results[job.unit] = await touring.catch((error) => ({ error: error.stack }));
  }
  return results;
});
