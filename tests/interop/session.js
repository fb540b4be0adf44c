// What the scripts share: one node-opcua session, waiting for conditions, and a JSON result.
const opcua = require("node-opcua");

const { AttributeIds } = opcua;
const PATIENCE_MS = 60_000;

async function until(condition, what) {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    const value = await condition();
    if (value) return value;
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}

class Unit {
  constructor(session, name) {
    this.session = session;
    this.id = (path) => `ns=2;s=${name}${path ? "." : ""}${path}`;
  }

  async read(path) {
    const item = { nodeId: this.id(path), attributeId: AttributeIds.Value };
    return (await this.session.read(item)).value.value;
  }

  async write(path, dataType, value) {
    const item = { nodeId: this.id(path), attributeId: AttributeIds.Value };
    return (await this.session.write({ ...item, value: { value: { dataType, value } } })).name;
  }

  async call(object, method, ...inputArguments) {
    const ids = { objectId: this.id(object), methodId: this.id(`${object}.${method}`) };
    return (await this.session.call({ ...ids, inputArguments })).statusCode.name;
  }

  // Answers the present sample in lock-step, and waits for the next.
  async step() {
    const sequence = await until(() => this.read("Loop.Sequence"), "the first sample");
    const status = await this.write("Loop.Ack", "UInt32", sequence);
    if (status !== "Good") throw new Error(`Ack: ${status}`);
    await until(async () => (await this.read("Loop.Sequence")) > sequence, "the next sample");
  }
}

// The certificates go in the working folder, and never in the user's home.
async function makeClient(policy = "None") {
  const clientCertificateManager = new opcua.OPCUACertificateManager({
    rootFolder: "node-pki",
    automaticallyAcceptUnknownCertificate: true,
  });
  const client = opcua.OPCUAClient.create({
    applicationName: "interop",
    securityPolicy: opcua.SecurityPolicy[policy],
    securityMode: policy === "None" ? "None" : "SignAndEncrypt",
    connectionStrategy: { maxRetry: 0 },
    clientCertificateManager,
  });
  await clientCertificateManager.initialize();
  return client;
}

async function withSession({ endpoint, policy, user }, work) {
  const client = await makeClient(policy);
  try {
    await client.connect(endpoint);
    const password = process.env.INTEROP_PASSWORD;
    const identity = user && { type: opcua.UserTokenType.UserName, userName: user, password };
    const session = await client.createSession(identity);
    const result = await work(session);
    await session.close();
    return result;
  } finally {
    await client.disconnect();
  }
}

// node-opcua logs to standard output too, so the result has a mark.
function main(work) {
  work(JSON.parse(process.argv[2])).then(
    (result) => process.stdout.write(`\nRESULT ${JSON.stringify(result)}\n`, () => process.exit(0)),
    (error) => {
      console.error(error);
      process.exit(1);
    },
  );
}

module.exports = { Unit, main, until, withSession };
