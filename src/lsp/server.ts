// Implements the Language Server Protocol over stdio. Positions count UTF-16 code units, as vr's own offsets do.

import process from "node:process";
import {
  CompletionItemKind,
  createConnection,
  DiagnosticSeverity,
  type Position,
  type Range,
  type TextDocumentPositionParams,
  TextDocumentSyncKind,
} from "npm:vscode-languageserver@11.0.2/node";
import { isError, locate, type Span } from "../base/errors.ts";
import { fromFileUrl, toFileUrl } from "../base/path.ts";
import { VERSION } from "../version.ts";
import { Cursor, findDefinitions, hover, listSuggestions } from "./features.ts";
import { OpenDocuments } from "./open_documents.ts";

const MAX_DIAGNOSTICS = 1000;

function toRange(text: string, { start, end }: Pick<Span, "start" | "end">): Range {
  const position = (offset: number): Position => {
    const { line, column } = locate(text, Math.min(offset, text.length));
    return { line: line - 1, character: column - 1 };
  };
  return { start: position(start), end: position(end) };
}

function toOffset(text: string, { line, character }: Position): number {
  const lines = text.split("\n", line + 1);
  const start = lines.slice(0, line).reduce((sum, each) => sum + each.length + 1, 0);
  return Math.min(start + Math.min(character, lines[line]?.length ?? 0), text.length);
}

/** Serves until the client sends `exit`, which ends the process. */
export function serve(): Promise<never> {
  const connection = createConnection(process.stdin, process.stdout);
  const documents = new OpenDocuments();
  /** Maps the path of each open file to its URI, exactly as the client wrote it. */
  const uris = new Map<string, string>();
  let checking = Promise.resolve();
  let isQueued = false;

  /** Checks every open file, because one may import another. All changes made during a check share the next one. */
  function checkAll(): void {
    if (isQueued) return;
    isQueued = true;
    checking = checking.then(async () => {
      isQueued = false;
      for (const [path, uri] of uris) {
        const diagnostics = (await documents.diagnostics(path)).slice(0, MAX_DIAGNOSTICS).map((each) => ({
          range: toRange(each.at?.source.text ?? "", each.at ?? { start: 0, end: 0 }),
          severity: isError(each) ? DiagnosticSeverity.Error : DiagnosticSeverity.Warning,
          source: "vr",
          message: each.hint ? `${each.message}\n${each.hint}` : each.message,
        }));
        if (uris.has(path)) await connection.sendDiagnostics({ uri, diagnostics });
      }
    }).catch((thrown) => connection.console.error(String(thrown?.stack ?? thrown)));
  }

  function update(uri: string, text: string): void {
    const path = fromFileUrl(uri);
    if (!/\.(?:ya?ml|jsonc?|tasks)$/.test(path)) return;
    uris.set(path, uri);
    documents.set(path, text);
    checkAll();
  }

  async function cursorAt({ textDocument, position }: TextDocumentPositionParams) {
    const path = fromFileUrl(textDocument.uri);
    const text = documents.buffers.get(path);
    if (text === undefined) return undefined;
    const offset = toOffset(text, position);
    const project = await documents.loadWhileTyping(path, offset);
    return project && new Cursor(project, { path, text, offset });
  }

  connection.onInitialize(() => ({
    serverInfo: { name: "vr", version: VERSION },
    capabilities: {
      textDocumentSync: { openClose: true, change: TextDocumentSyncKind.Full, save: true },
      completionProvider: { triggerCharacters: [".", "{", "[", " ", '"'] },
      hoverProvider: true,
      definitionProvider: true,
    },
  }));
  connection.onDidOpenTextDocument(({ textDocument }) => update(textDocument.uri, textDocument.text));
  connection.onDidChangeTextDocument(({ textDocument, contentChanges }) =>
    update(textDocument.uri, contentChanges.at(-1)?.text ?? "")
  );
  connection.onDidSaveTextDocument(checkAll);
  connection.onDidCloseTextDocument(({ textDocument: { uri } }) => {
    uris.delete(fromFileUrl(uri));
    documents.close(fromFileUrl(uri));
    connection.sendDiagnostics({ uri, diagnostics: [] });
    checkAll();
  });
  connection.onCompletion(async (params) => {
    const cursor = await cursorAt(params);
    if (!cursor) return [];
    const range = toRange(cursor.place.text, { start: cursor.word.start, end: cursor.place.offset });
    const kind = cursor.isInTemplate ? CompletionItemKind.Variable : CompletionItemKind.Function;
    return listSuggestions(cursor).map(({ label, detail }) => ({
      label,
      detail,
      kind,
      textEdit: { range, newText: label },
    }));
  });
  connection.onHover(async (params) => {
    const cursor = await cursorAt(params);
    const value = cursor && await hover(cursor);
    return value ? { contents: { kind: "markdown", value } } : null;
  });
  connection.onDefinition(async (params) => {
    const cursor = await cursorAt(params);
    return (cursor ? findDefinitions(cursor) : []).map((at) => ({
      uri: uris.get(at.source.path) ?? toFileUrl(at.source.path),
      range: toRange(at.source.text, at),
    }));
  });
  connection.listen();
  return new Promise(() => {});
}
