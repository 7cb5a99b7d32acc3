/** The swap, lock and backup files of Vim, Emacs, Kate, gedit and JetBrains editors. */
const EDITOR_FILE =
  /(?:^|\/)(?:4913|\.#[^/]*|#[^/]*#|[^/]*~|\.[^/]*\.(?:sw[a-px]|kate-swp)|\.goutputstream-\w+|[^/]*___jb_\w+___)$/;
/** It is several times as fast. */
const MAY_BE_EDITOR_FILE = /[#~]|4913|\.sw|-swp|\.gout|___/;

export function isEditorFile(path: string): boolean {
  return MAY_BE_EDITOR_FILE.test(path) && EDITOR_FILE.test(path);
}
