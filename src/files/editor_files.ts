/** The swap, lock and backup files of Vim, Emacs, Kate, gedit and JetBrains editors. */
const EDITOR_FILE =
  /(?:^|\/)(?:4913|\.#[^/]*|#[^/]*#|[^/]*~|\.[^/]*\.(?:sw[a-px]|kate-swp)|\.goutputstream-\w+|[^/]*___jb_\w+___)$/;

export function isEditorFile(path: string): boolean {
  return EDITOR_FILE.test(path);
}
