# shellcheck shell=sh disable=SC2034,SC2154,SC2043
# Exported files use these functions. A file gets only those that it uses. An empty line separates two functions, so no
# function may contain one.

vr_fail() {
  printf '%s: %s\n' "$vr_name" "$1" >&2
  [ -z "$vr_tmp" ] || : >"$vr_tmp/failed"
  exit 2
}

# Asks a question on the terminal, and exits unless the answer is yes.
vr_confirm() {
  case ${VR_YES-} in true | 1) return ;; esac
  if [ ! -t 2 ] || ! (: </dev/tty) 2>/dev/null; then
    vr_fail "there is no terminal to ask \"$1\"; set VR_YES=true to answer yes"
  fi
  printf '%s [y/N] ' "$1" >&2
  read -r vr_word </dev/tty
  case $vr_word in [Yy] | [Yy][Ee][Ss]) ;; *) exit 1 ;; esac
}

# Prints its argument as one quoted word.
vr_quote() {
  vr_rest=$1
  printf "'"
  while :; do
    case $vr_rest in
      *\'*)
        printf "%s'\\\\''" "${vr_rest%%\'*}"
        vr_rest=${vr_rest#*\'}
        ;;
      *) break ;;
    esac
  done
  printf "%s'" "$vr_rest"
}

# Stores its arguments in vr_words as quoted words, and in vr_joined as one string.
vr_keep() {
  vr_words=
  for vr_word; do vr_words="$vr_words $(vr_quote "$vr_word")"; done
  vr_joined=$*
}

# NAME VALUE EXPECTED PATTERN: fails unless the value is one line that matches the pattern.
vr_check() {
  if [ "$(printf %s "$2" | wc -l)" -ne 0 ] || ! printf '%s\n' "$2" | LC_ALL=C grep -Eqx -e "$4"; then
    vr_fail "the argument \"$1\" must be $3, not \"$2\""
  fi
}

# NAME VALUE EXPECTED MIN MAX: fails if the value is out of range. An empty MIN or MAX means no limit.
vr_check_range() {
  awk -v v="$2" -v min="$4" -v max="$5" 'BEGIN { exit (min != "" && v + 0 < min + 0) || (max != "" && v + 0 > max + 0) }' ||
    vr_fail "the argument \"$1\" must be $3, not \"$2\""
}

# Enters a command's folder, unless the run is being stopped.
vr_enter() {
  [ -z "$vr_stop" ] || exit "$vr_stop"
  cd "$vr_root" || exit 2
  for vr_folder; do
    CDPATH='' cd -- "$vr_folder" 2>/dev/null || vr_fail "the folder $vr_folder does not exist"
  done
}

# Puts the node_modules/.bin of a root, and of the folders above it, on PATH.
vr_set_path() {
  vr_folder=$1
  vr_path=$1/node_modules/.bin
  while [ "$vr_folder" != "${vr_folder%/*}" ]; do
    vr_folder=${vr_folder%/*}
    [ ! -d "$vr_folder/node_modules/.bin" ] || vr_path=$vr_path:$vr_folder/node_modules/.bin
  done
  export PATH="${vr_bin:+$vr_bin:}$vr_path:$PATH"
}

vr_system() {
  case $(uname -s) in
    MINGW* | MSYS* | CYGWIN*) echo windows ;;
    *) uname -s | tr '[:upper:]' '[:lower:]' ;;
  esac
}

vr_runs_on() {
  case " $* " in *" $(vr_system) "*) return 0 ;; esac
  return 1
}

# Prints "PID PARENT" for each running process.
vr_processes() {
  if [ -r /proc/self/stat ]; then
    cat /proc/[0-9]*/stat 2>/dev/null | sed -n 's/^\([0-9]*\) .*) [^ZX] \([0-9]*\) .*/\1 \2/p'
  else
    ps -A -o pid= -o ppid=
  fi
}

# Prints those of the given processes that are still running, and all their descendants.
vr_trees() {
  vr_processes | awk -v roots="$*" '
    { parent[$1] = $2 }
    END {
      for (n = split(roots, list, " "); n > 0; n--) root[list[n]] = 1
      for (pid in parent) {
        for (up = pid; up in parent && !(up in root); up = parent[up]);
        if (up in root) print pid
      }
    }'
}

# Ends process trees with SIGTERM, and after five seconds with SIGKILL.
# shellcheck disable=SC2046,SC2086 # lists of process ids
vr_end_trees() {
  kill -s STOP $(vr_trees "$@") 2>/dev/null
  vr_left=$(vr_trees "$@")
  kill -s TERM $vr_left 2>/dev/null
  kill -s CONT $vr_left 2>/dev/null
  vr_tenths=0
  while vr_left=$(vr_trees $vr_left) && [ -n "$vr_left" ]; do
    if [ "$vr_tenths" -ge 50 ]; then
      kill -s KILL $vr_left 2>/dev/null
      break
    fi
    if sleep 0.1 2>/dev/null; then vr_tenths=$((vr_tenths + 1)); else sleep 1 && vr_tenths=$((vr_tenths + 10)); fi
  done
}

vr_catch_signals() {
  trap 'vr_stop=130' INT
  trap 'vr_stop=143' TERM
  trap 'vr_stop=129' HUP
}

# COUNT STEP...: starts the steps at once, and ends when COUNT have succeeded or one has failed.
vr_parallel() (
  vr_catch_signals
  vr_count=$1 vr_pids='' vr_code=0
  shift
  vr_pipe=$(mktemp -d "$vr_tmp/pll.XXXXXX")/codes
  mkfifo "$vr_pipe" || exit 2
  exec 7<&0 8<>"$vr_pipe"
  # bash 3.2 repeats a `read` that a signal interrupts, so the traps give it a line.
  trap 'vr_stop=130; echo 130 >&8' INT
  trap 'vr_stop=143; echo 143 >&8' TERM
  trap 'vr_stop=129; echo 129 >&8' HUP
  for vr_step; do
    (
      vr_catch_signals
      "$vr_step" <&7 7<&- 8>&-
      echo "$?" >&8
    ) &
    vr_pids="$vr_pids $!"
  done
  vr_started=$#
  while [ "$vr_count" -gt 0 ] && [ "$vr_code" -eq 0 ]; do
    [ -z "$vr_stop" ] && read -r vr_code <&8 || vr_code=${vr_stop:-1}
    vr_count=$((vr_count - 1)) vr_started=$((vr_started - 1))
  done
  if [ "$vr_code" -ne 0 ] || [ "$vr_started" -gt 0 ]; then vr_end_trees "$vr_pids"; fi
  wait
  exit "$vr_code"
)

# RETRIES STEP
vr_retry() {
  "$2" && return
  set -- "$1" "$2" "$?"
  if [ "$1" -eq 0 ] || vr_is_ending; then return "$3"; fi
  vr_retry "$(($1 - 1))" "$2"
}

# Succeeds after a signal, a mistake in the script, or the failure of a dependency.
vr_is_ending() {
  [ -n "$vr_stop" ] || [ -e "$vr_tmp/failed" ]
}

# NAME CHECK STEP: runs the step if the check succeeds.
vr_if() {
  "$2" </dev/null
  set -- "$1" "$?" "$3"
  if [ "$2" -eq 0 ]; then
    "$3"
  elif vr_is_ending; then
    return "${vr_stop:-$2}"
  else
    printf '%s: %s is skipped: its "if" exited with %s\n' "$vr_name" "$1" "$2" >&6
  fi
}

# NAME SCRIPT STEP: runs the step, and only reports it if it fails.
vr_allow_failure() {
  "$3" && return
  set -- "$1" "$2" "$?"
  if vr_is_ending; then return "$3"; fi
  vr_show_held "$2"
  printf '%s: %s failed with exit code %s, which is allowed\n' "$vr_name" "$1" "$3" >&6
}

# BODY CLEAN-UP...: runs the clean-ups however the body ends, and keeps its exit code.
vr_defer() {
  [ -z "$vr_stop" ] || return "$vr_stop"
  "$1"
  set -- "$?" "$vr_stop" "$@"
  vr_stop=
  vr_clean_up "$@"
  vr_stop=${vr_stop:-$2}
  return "$1"
}

vr_clean_up() {
  shift 3
  for vr_step; do "$vr_step"; done
}

# SCRIPT STEP: runs the step. If it fails, this prints the buffered output of the script's commands.
vr_hold() {
  "$2" && rm -f "$vr_tmp/$1.out" "$vr_tmp/$1.err" && return
  set -- "$1" "$?"
  vr_show_held "$1"
  return "$2"
}

vr_show_held() {
  set -- "$vr_tmp/$1"
  [ ! -e "$1.out" ] || cat "$1.out"
  [ ! -e "$1.err" ] || cat "$1.err" >&6
  rm -f "$1.out" "$1.err"
}

# SCRIPT KEY: runs a script, and records its exit code for those that depend on it.
vr_call() {
  mkdir -p "$vr_tmp/$2"
  "$1"
  set -- "$vr_tmp/$2" "$?"
  echo "$2" >"$1/code"
  return "$2"
}

# SCRIPT KEY: runs a dependency. If it has already started, this waits for its exit code instead.
vr_once() {
  if mkdir "$vr_tmp/$2" 2>/dev/null; then
    vr_call "$@"
    set -- "$?"
  else
    until [ -s "$vr_tmp/$2/code" ] || [ -n "$vr_stop" ]; do sleep 1; done
    set -- "${vr_stop:-$(cat "$vr_tmp/$2/code")}"
  fi
  [ "$1" -eq 0 ] || [ -n "$vr_stop" ] || : >"$vr_tmp/failed"
  return "$1"
}

# SUFFIX TEXT: writes a command for a program that takes a file, and prints the file's path.
vr_script_file() {
  set -- "$(mktemp -d "$vr_tmp/script.XXXXXX")/command$1" "$2"
  printf '%s\n' "$2" >"$1" && echo "$1"
}

vr_key() {
  printf '%s\n' "$@" | cksum | tr -c '0-9' -
}

# Creates a vr command that runs this file, for commands that call vr.
vr_stand_in() {
  vr_bin=$vr_tmp/bin
  mkdir "$vr_bin"
  # shellcheck disable=SC2016 # for the stand-in to expand
  printf '#!/bin/sh\nVR_EXPORT_CALL=1 exec sh "$VR_EXPORT_FILE" "$@"\n' >"$vr_bin/vr"
  chmod +x "$vr_bin/vr"
  export VR_EXPORT_FILE="$vr_file"
}

# Stops a script that calls itself with the same arguments.
vr_note_call() {
  set -- "$1" "$(vr_key "$vr_file" "$@")"
  case ${VR_EXPORT_KEYS-} in
    *" $2 "*) vr_fail "\"$1\" calls itself:${VR_EXPORT_NAMES-} $1" ;;
  esac
  [ "${#VR_EXPORT_KEYS}" -lt 1000 ] || vr_fail "vr calls are nested too deep:${VR_EXPORT_NAMES-} $1"
  export VR_EXPORT_KEYS="${VR_EXPORT_KEYS-} $2 " VR_EXPORT_NAMES="${VR_EXPORT_NAMES-} $1 ->"
}

# Fails if a command has changed to a folder of another project before it calls vr.
vr_check_project() {
  vr_folder=$(pwd -P)
  while [ "$vr_folder" != "$(cd -P "$VR_EXPORT_ROOT" && pwd)" ]; do
    for vr_word in __SCRIPT_FILES__; do
      [ ! -f "$vr_folder/$vr_word" ] || vr_fail "$vr_folder/$vr_word is not part of this export"
    done
    [ "$vr_folder" != "${vr_folder%/*}" ] || vr_fail "$PWD is outside the exported project"
    vr_folder=${vr_folder%/*}
  done
}

# Runs the work with a temporary folder. A shell delays its traps while a command runs, and a command in the background
# ignores Ctrl-C. So SIGTERM is not trapped: it ends this shell, and a watcher process then ends the work.
vr_supervise() {
  vr_tmp=$(mktemp -d) && mkfifo "$vr_tmp/alive" || exit 2
  (
    read -r vr_word <"$vr_tmp/alive"
    read -r vr_word <"$vr_tmp/pid" && vr_end_trees "$vr_word"
  ) >/dev/null 2>&1 &
  # Commands get the real stderr from file descriptor 6. The shell's own stderr is discarded, to hide "Terminated".
  exec 9>"$vr_tmp/alive" 6>&2 2>/dev/null
  trap : INT
  (
    exec 9>&-
    vr_catch_signals
    sh -c 'echo "$PPID"' >"$vr_tmp/pid"
    "$@"
    vr_code=$?
    rm -rf "$vr_tmp"
    [ "$vr_code" -ne 0 ] || vr_code=${vr_stop:-0}
    exit "$vr_code"
  )
}
