# shellcheck shell=bash
# Runs a saved launch without starting Deno. This file knows none of vr's rules. The saved file holds a list of checks,
# and then the command. If a check fails, or in any doubt, vr starts in Deno as usual.
# Arguments: the user's LC_ALL as an assignment or empty, the path of Deno, its heap flag, and vr's arguments.
# shellcheck disable=SC2317,SC2034 # the saved file calls these functions and reads these variables
# shellcheck disable=SC2030,SC2031 # the command has a subshell with variables of its own

vr_locale=$1 vr_deno=$2 vr_bundle=${0%/start/*}/vr.js vr_file=$VR_LAUNCH_FILE
vr_command=("$vr_deno" run "$3" --allow-all --no-config --no-lock "$vr_bundle")
shift 3
vr_arguments=("$@") vr_lost=()

# bash prints its own notes, such as "Terminated", to stderr. So only the programs that it starts get the real one.
if ((BASH_VERSINFO[0] < 5)) || [[ ! -e /dev/fd/0 || ! -e /dev/fd/1 || ! -e /dev/fd/2 ]]; then
  if [[ $vr_locale ]]; then export "${vr_locale?}"; else unset LC_ALL; fi
  VR_LAUNCH_FILE='' exec "${vr_command[@]}" "$@"
fi
exec {vr_stderr}>&2 2>/dev/null

# bash changes some variables as it starts. The kernel still has the environment as it was.
declare -A vr_env
mapfile -d '' vr_entries </proc/self/environ
for vr_entry in "${vr_entries[@]}"; do vr_env[${vr_entry%%=*}]=${vr_entry#*=}; done
unset 'vr_env[LC_ALL]' 'vr_env[VR_LAUNCH_FILE]' 'vr_env[_]'
[[ $vr_locale ]] && vr_env[LC_ALL]=${vr_locale#*=}

# Gives the next program that environment. What bash does not let a script set, such as PPID, goes to vr_lost.
vr_restore_environment() {
  # With `unset LC_ALL`, bash would load the user's locale, which takes a millisecond.
  for vr_name in LC_ALL VR_LAUNCH_FILE SHLVL OLDPWD; do
    if [[ ${vr_env[$vr_name]+set} ]]; then export "$vr_name=${vr_env[$vr_name]}"; else export -n "${vr_name?}"; fi
  done
  [[ ${vr_env[SHLVL]+set} ]] || unset SHLVL
  for vr_name in "${!vr_env[@]}"; do
    [[ $vr_name == [0-9]* || $vr_name == *[![:alnum:]_]* || ${!vr_name-unset} == "${vr_env[$vr_name]}" ]] && continue
    export "$vr_name=${vr_env[$vr_name]}"
    [[ ${!vr_name} == "${vr_env[$vr_name]}" ]] || vr_lost+=("$vr_name=${vr_env[$vr_name]}")
  done
}

vr_start_deno() {
  vr_restore_environment
  export VR_LAUNCH_FILE=$vr_file
  # `exec` lowers SHLVL by one, or sets it.
  if [[ ${SHLVL-} ]]; then ((SHLVL++)); else vr_lost=(-u SHLVL "${vr_lost[@]}"); fi
  exec ${vr_lost[0]+/usr/bin/env "${vr_lost[@]}"} "${vr_command[@]}" "${vr_arguments[@]}" 2>&"$vr_stderr" {vr_stderr}>&-
}

# FILE TEXT: whether the file holds exactly this text. `read` succeeds only if it finds a NUL byte.
vr_holds() {
  vr_text=
  [[ -f $1 && -r $1 ]] && ! IFS= read -r -d '' vr_text <"$1" && [[ $vr_text == "$2" ]]
}

# FOLDER NAMES: whether the folder has exactly these entries. Each name in the list ends in a slash.
vr_lists() {
  vr_entries=("$1"/*) vr_text=
  for vr_entry in "${vr_entries[@]}"; do vr_text+=${vr_entry##*/}/; done
  [[ -d $1 && -r $1 && $vr_text == "$2" ]]
}

# Calls vr in Deno for a signal or a failure, so that process trees and messages have one implementation.
vr_report() (
  trap '' HUP INT QUIT TERM USR1 USR2
  exec "${vr_command[@]}" --saved-launch-event "$vr_scope" "$@" </dev/null 2>&"$vr_stderr"
)

# The probe ends with 1 if a signal has reached the whole process group, and so the command too.
vr_start_probe() {
  coproc vr_probe {
    trap 'exit 1' HUP INT QUIT TERM USR1 USR2
    TMOUT='' read -r
    exit 0
  } {vr_stderr}>&-
  vr_probe_pid=$! vr_last_helper=$!
}

vr_on_signal() {
  local vr_input=${vr_probe[1]-} vr_reached_group
  # The signal may come just after the command has started, and the jobs below would replace `$!`.
  ((vr_pid == 0 && $! != vr_last_helper)) && vr_pid=$!
  ((vr_signals++))
  vr_signal_code=$((128 + $(kill -l "$1")))
  [[ $1 == @(HUP|INT|TERM) ]] && : "${vr_stop:=$vr_signal_code}"
  [[ $1 == INT ]] && ((vr_interrupts++))
  [[ $vr_input ]] && exec {vr_input}>&-
  vr_wait "$vr_probe_pid"
  vr_reached_group=$?
  vr_start_probe
  vr_report "SIG$1" "$vr_pid" "$vr_reached_group" "$vr_interrupts" &
  vr_reports+=("$!") vr_last_helper=$!
}

# Waits for a process and returns its exit code. A signal interrupts `wait`, so it may take several calls. If a process
# ends just as a signal arrives, bash can lose its exit code, and would wait for ever. Then it counts as killed.
vr_wait() {
  local vr_seen='' vr_code
  until [[ $vr_seen == "$vr_signals" ]]; do
    vr_seen=$vr_signals
    if ((vr_seen > 0)) && ! kill -0 "$1" && [[ $'\n'$(jobs -rp)$'\n' == *$'\n'$1$'\n'* ]]; then return "$vr_signal_code"; fi
    wait "$1"
    vr_code=$?
  done
  return "$vr_code"
}

# Call it once the checks have passed, before the command.
vr_begin() {
  vr_restore_environment
  # Deno gives each command SIGPIPE back if it was ignored, and bash cannot. An ignored signal sets off no trap.
  trap 'vr_has_sigpipe=true' PIPE
  kill -PIPE $$
  trap - PIPE
  [[ ${vr_has_sigpipe-} && ! ${vr_lost[0]-} ]] || vr_start_deno
  # Deno raises this limit for itself, and commands inherit that.
  ulimit -Sn hard
  vr_scope=$$-$RANDOM$RANDOM${EPOCHREALTIME: -6}/ vr_pid=0 vr_signals=0 vr_interrupts=0 vr_stop='' vr_reports=()
  vr_start_probe
  for vr_name in HUP INT QUIT TERM USR1 USR2; do
    # shellcheck disable=SC2064 # the name is meant to be expanded now
    trap "vr_on_signal $vr_name" "$vr_name"
  done
}

# Dies of the signal that ended the run, so that a shell's loop stops. Process 1 survives that, and exits.
vr_die() {
  trap - "$((vr_stop - 128))"
  kill "-$((vr_stop - 128))" $$
  exit "$vr_stop"
}

# FAILURE FOLDER NAME=VALUE... -- PROGRAM ARGUMENT...: runs the command, and exits.
vr_run() {
  [[ $vr_stop ]] && vr_die
  (
    # bash makes a background job ignore these two.
    trap - INT QUIT
    if [[ ! $2 -ef . ]]; then
      cd -P "$2" || exit 2
      PWD=${vr_env[PWD]}
      if [[ ${vr_env[OLDPWD]+set} ]]; then OLDPWD=${vr_env[OLDPWD]}; else unset OLDPWD; fi
    fi
    shift 2
    while [[ $1 != -- ]]; do export "${1?}" && shift; done
    export VR_SCOPE=${VR_SCOPE:+$VR_SCOPE }${vr_scope}0/
    # bash may have lost a signal so far. If the probe has got one, the command must not start.
    while IFS=" " read -r _ _ vr_text _ <"/proc/$vr_probe_pid/stat" && [[ $vr_text == [RD] ]]; do :; done
    [[ ! $vr_stop && $vr_text != Z ]] && kill -0 "$vr_probe_pid" || exit 130
    exec "${@:2}" 2>&"$vr_stderr" {vr_stderr}>&-
  ) <&0 &
  vr_pid=$((vr_pid > 0 ? vr_pid : $!))
  vr_wait "$vr_pid"
  vr_result=$?
  while ((${#vr_reports[@]} > 0)); do
    vr_wait "${vr_reports[0]}"
    vr_reports=("${vr_reports[@]:1}")
  done
  # A command that handled the signal may have chosen its own exit code.
  [[ $vr_stop ]] && ((vr_result == 0 || vr_result >= 128)) && vr_die
  if [[ ! $vr_stop ]] && ((vr_result > 0)); then
    vr_report failed "$vr_result" "$1" &
    vr_wait "$!"
  fi
  exit "$vr_result"
}

# The file holds its text twice, each time with a NUL byte after it. So damage shows without a checksum program.
shopt -s dotglob nullglob extglob
mapfile -d '' vr_copies <"$vr_file"
if [[ ${#vr_copies[@]} == 2 && ${vr_copies[0]} == "${vr_copies[1]}" && ${vr_copies[0]} == "# vr saved launch 2"$'\n'* ]]; then
  cd -P . && vr_folder=$PWD && PWD=${vr_env[PWD]} && eval "${vr_copies[0]}"
fi
vr_start_deno
