// Each script passes the command line, as text, to `vr completions --complete`, and shows the candidates that vr
// prints. zsh and fish get lines of `word<TAB>description`, and bash gets only words. If vr prints nothing, the shell
// completes a file name. `vr tab-scripts` copies these scripts into completions/.

/** In these texts `§` is a placeholder for `$`, because `${` would start a substitution in a template literal. */
const SCRIPTS = {
  bash: String.raw`# vr completion for bash. In ~/.bashrc: eval "$(vr completions bash)"
_vr() {
  local line
  COMPREPLY=()
  # bash replaces only the text after the last ":" or "=", which it passes as §2.
  while IFS= read -r line; do
    COMPREPLY+=("§line")
  done < <(command vr completions --complete "§{COMP_LINE:0:COMP_POINT}" "§2" 2>/dev/null)
}
complete -o default -F _vr vr
`,
  zsh: String.raw`#compdef vr
# vr completion for zsh. In ~/.zshrc, after compinit: source <(vr completions zsh)
_vr() {
  local line
  local -a found
  for line in §{(f)"§(command vr completions --complete "§{(j: :)words[1,CURRENT-1]} §PREFIX" 2>/dev/null)"}; do
    found+=("§{§{§{line%%§'\t'*}//\\/\\\\}//:/\\:}§{§{line#*§'\t'}:+:§{line#*§'\t'}}")
  done
  if (( §#found )); then _describe vr found; else _files; fi
}
if [[ §funcstack[1] == _vr ]]; then _vr "§@"; else compdef _vr vr; fi
`,
  fish: String.raw`# vr completion for fish. In ~/.config/fish/config.fish: vr completions fish | source
function __vr_complete
    set -l found (command vr completions --complete (commandline -cp | string collect) 2>/dev/null)
    if set -q found[1]
        printf '%s\n' §found
    else
        __fish_complete_path (commandline -ct)
    end
end
complete -c vr -e
complete -c vr -f -k -a '(__vr_complete)'
`,
};

export const COMPLETION_SCRIPTS = new Map(
  Object.entries(SCRIPTS).map(([shell, text]) => [shell, text.replaceAll("§", "$")]),
);
