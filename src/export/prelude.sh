# shellcheck shell=sh disable=SC2034
# This code starts every exported file. It finds the project from the location of the file, and picks the shell as vr
# does.

vr_name=${0##*/} vr_file=$0 vr_stop='' vr_bin='' vr_tmp=''
case $vr_file in /*) ;; *) vr_file=$PWD/$vr_file ;; esac
while [ -h "$vr_file" ]; do
  vr_word=$(readlink "$vr_file")
  case $vr_word in /*) vr_file=$vr_word ;; *) vr_file=${vr_file%/*}/$vr_word ;; esac
done
vr_root=$(cd -P "${vr_file%/*}"/__PATH_TO_ROOT__ && pwd) || exit 2
INIT_CWD=$(pwd -P)
export INIT_CWD
# The commands are quoted for the sh family.
vr_shell=${VR_SHELL:-${SHELL:-sh}}
case ${vr_shell##*/} in sh | ash | bash | dash | *ksh | zsh) ;; *) vr_shell='sh' ;; esac
vr_shell=$(command -v "$vr_shell") || vr_shell=/bin/sh
