# vr completion for fish. In ~/.config/fish/config.fish: vr completions fish | source
function __vr_complete
    set -l found (command vr completions --complete (commandline -cp | string collect) 2>/dev/null)
    if set -q found[1]
        printf '%s\n' $found
    else
        __fish_complete_path (commandline -ct)
    end
end
complete -c vr -e
complete -c vr -f -k -a '(__vr_complete)'
