// An app on Upstash Workflow with no code for hookgate. Its keys and URLs come from the environment.
// It prints its port, and GET /steps lists the steps that began. See workflow_test.go.
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { serve, WorkflowNonRetryableError } from "@upstash/workflow";

const began = [];

const { handler } = serve(
  async (context) => {
    const step = (name, work) =>
      context.run(name, () => {
        began.push(name);
        return work();
      });
    const { item, card } = context.requestPayload;

    const reserved = await step("reserve", () => `${item} reserved`);
    const charged = await step("charge", () => {
      if (card === "stolen") throw new WorkflowNonRetryableError("the card is stolen");
      if (context.retried === 0) throw new Error("the bank is busy");
      return `${reserved}, charged`;
    });
    return await step("ship", () => `${charged}, shipped to ${context.headers.get("x-customer")}`);
  },
  { disableTelemetry: true },
);

const server = createServer(async (request, response) => {
  const { url, method, headers } = request;
  if (url === "/steps") return response.end(began.join(" "));
  if (url !== "/api/order") return response.writeHead(404).end();

  const result = await handler(new Request(`http://${headers.host}${url}`, { method, headers, body: await buffer(request) }));
  response.writeHead(result.status, Object.fromEntries(result.headers)).end(await result.text());
});
server.listen(0, "127.0.0.1", () => console.log(server.address().port));
