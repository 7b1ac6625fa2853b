// Verifies the request on standard input with Upstash's Receiver, `times` times,
// and prints the mean time of one verification in nanoseconds.
import { json } from "node:stream/consumers";
import { Receiver } from "@upstash/qstash";

const { current, next, request, times } = await json(process.stdin);
const receiver = new Receiver({ currentSigningKey: current, nextSigningKey: next });

let start;
for (let i = -Math.floor(times / 2); i < times; i++) { // the iterations below zero are the warm-up
  if (i === 0) start = process.hrtime.bigint();
  if ((await receiver.verify(request)) !== true) throw new Error("refused");
}
console.log(Number(process.hrtime.bigint() - start) / times);
