// A PI on the dryer as a PLC would run it: scalar reads, REAL writes and Ack, and nothing else.
const { Unit, main, withSession } = require("./session");

const MAX_STEP_K = 5;
// On the logarithm of the solvent, which falls about linearly with the air's temperature.
const [GAIN_K, INTEGRAL_S] = [4, 1000];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

async function control(dryer, samples) {
  const period = await dryer.read("Loop.Period");
  const { low, high } = await dryer.read("Zone1.AirSetpoint.EURange");
  let air = await dryer.read("Zone1.AirSetpoint");
  let lastError;
  const exitSolvent = [];
  for (let sample = 0; sample < samples; sample++) {
    const reading = await dryer.session.read({ nodeId: dryer.id("Point18.Solvent") });
    if (reading.statusCode.isGood()) {
      const target = await dryer.read("Targets.ExitSolvent");
      const error = Math.log(Math.max(reading.value.value, 1e-4) / target);
      const change = GAIN_K * (error - (lastError ?? error) + (error * period) / INTEGRAL_S);
      air = clamp(air + clamp(change, -MAX_STEP_K, MAX_STEP_K), low, high);
      lastError = error;
      exitSolvent.push(await dryer.read("Truth.ExitSolvent"));
    }
    for (const zone of [1, 2, 3]) {
      const status = await dryer.write(`Zone${zone}.AirSetpoint`, "Float", air);
      if (status !== "Good") throw new Error(`zone ${zone}: ${status}`);
    }
    await dryer.step();
  }
  return { exitSolvent, owner: await dryer.read("Loop.Owner") };
}

main((job) => withSession(job, (session) => control(new Unit(session, "Dryer"), job.samples)));
