# vr completion for bash. In ~/.bashrc: eval "$(vr completions bash)"
_vr() {
  local line
  COMPREPLY=()
  # bash replaces only the text after the last ":" or "=", which it passes as $2.
  while IFS= read -r line; do
    COMPREPLY+=("$line")
  done < <(command vr completions --complete "${COMP_LINE:0:COMP_POINT}" "$2" 2>/dev/null)
}
complete -o default -F _vr vr
