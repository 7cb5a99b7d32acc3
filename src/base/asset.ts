/** Reads a text file that ships with vr. The build copies such files beside the bundle. */
export async function readAsset(url: URL): Promise<string> {
  const text = url.protocol === "file:" ? await Deno.readTextFile(url) : await (await fetch(url)).text();
  // Git may have checked the file out with Windows line endings.
  return text.replaceAll("\r\n", "\n");
}
