import { handle } from "./handler.ts";

Deno.test("the API gives the price of tea", async () => {
  const { tea } = await handle().json();
  if (!tea.startsWith("2.50")) throw new Error(`tea costs ${tea}`);
});
