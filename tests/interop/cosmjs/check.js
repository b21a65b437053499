// Checks a node that runs kvstore, with CosmJS. Usage: node check.js HOST:PORT
import assert from "node:assert/strict";
import { Comet38Client, connectComet } from "@cosmjs/tendermint-rpc";

const bytes = (text) => new TextEncoder().encode(text);
const first = (stream) => new Promise((next, error) => stream.take(1).subscribe({ next, error }));

const http = await connectComet(`http://${process.argv[2]}`);
const socket = await connectComet(`ws://${process.argv[2]}`);
assert(http instanceof Comet38Client && socket instanceof Comet38Client);

const announced = first(socket.subscribeTx("app.key='js'"));
// An event of a later subscription shows that the first one holds.
assert((await first(socket.subscribeNewBlock())).header.height > 0);

const tx = bytes("js=script");
const sent = await http.broadcastTxCommit({ tx });
assert.deepEqual([sent.checkTx.code, sent.deliverTx.code], [0, 0]);
const event = await announced;
assert.deepEqual([event.height, event.tx], [sent.height, tx]);

for (const client of [http, socket]) {
  assert.deepEqual((await client.abciQuery({ path: "/key", data: bytes("js") })).value, bytes("script"));
  const { txs } = await client.txSearchAll({ query: "app.key='js'", prove: true });
  assert.deepEqual(
    txs.map((found) => found.hash),
    [sent.hash],
  );
  const { block } = await client.block(sent.height);
  assert.deepEqual(txs[0].proof.rootHash, block.header.dataHash);
  assert.equal((await client.blockResults(sent.height)).results.length, block.txs.length);
  assert.equal((await client.validatorsAll(sent.height)).total, 1);
}
// CosmJS dials again after `disconnect`, whichever the node, and so would never end by itself.
process.exit(0);
