import { render } from "./render.ts";

await Deno.remove("out", { recursive: true }).catch(() => {});
await Deno.mkdir("out");
for await (const { name } of Deno.readDir("pages")) {
  const title = name.replace(/\.txt$/, "");
  await Deno.writeTextFile(`out/${title}.html`, render(title, await Deno.readTextFile(`pages/${name}`)));
  console.log(`rendered out/${title}.html`);
}
