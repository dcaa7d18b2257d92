# shellcheck shell=bash
# Commands, flags and their choices are read from the program's own --help, so they cannot fall behind it.

_bgpsieve() {
    local program=${COMP_WORDS[0]} command=${COMP_WORDS[1]}
    local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} help choices
    if ((COMP_CWORD == 1)) && [[ $word == -* ]]; then
        choices="--help --version"
    elif ((COMP_CWORD == 1)); then
        choices=$("$program" --help | sed -n '/^Subcommands:/,/^$/s/^  \([a-z]*\) .*/\1/p')
    else
        help=$("$program" "$command" --help 2>/dev/null)
        if [[ $word == -* ]]; then
            choices=$(grep -oE '^  (-h,)?--[a-z-]+' <<<"$help" | sed 's/^  \(-h,\)\?//')
        elif [[ $previous == --inline || $previous == --tap || ${COMP_WORDS[COMP_CWORD - 2]} == --inline ]] ||
            [[ $command == doctor && $previous != --config && $previous != --root ]]; then
            choices=$(ls /sys/class/net; grep -ls '^0x02' /sys/bus/pci/devices/*/class | cut -d/ -f6)
        elif [[ $previous =~ ^--[a-z-]+$ && $previous != --json ]]; then
            choices=$(sed -n "s/^  $previous [^ ]*{\([^}]*\)}.*/\1/p" <<<"$help" | tr , ' ')
        elif [[ $command == show && ! ${COMP_WORDS[*]:2:COMP_CWORD-2} =~ counters|sessions|incidents|ports|attributes|bypass ]]; then
            choices="counters sessions incidents ports attributes bypass"
        elif [[ $command == rules ]]; then
            choices=$("$program" rules | sed '1d; s/ .*//')
        fi
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _bgpsieve bgpsieve
