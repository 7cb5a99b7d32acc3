export function render(title: string, text: string): string {
  const escaped = text.replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`);
  return `<!doctype html>\n<title>${title}</title>\n<p>${escaped.trim()}</p>\n`;
}
