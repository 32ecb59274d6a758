# shellcheck shell=bash
# Completion for emoma's programs. The words come from each one's --help.

# Prints the first column of --help: commands, --flags and field= names.
_emoma_words() {
	"$@" --help 2>/dev/null | sed -nE 's/^  (-., )?((--)?[a-z][a-z0-9_-]*=?)( .*|[^ ]* .*)?$/\2/p'
}

_emoma_offer() {
	mapfile -t COMPREPLY < <(compgen -W "$1" -- "$2")
	if [[ ${#COMPREPLY[@]} == 1 && ${COMPREPLY[0]} == *= ]]; then
		compopt -o nospace 2>/dev/null
	fi
	return 0
}

_emoma_offer_files() {
	compopt -o filenames 2>/dev/null
	mapfile -t COMPREPLY < <(compgen -f -- "$1")
}

# Completes the value of flag or field $1. Fails if it has no list of values.
_emoma_value() {
	case $1 in
	--config | --rules | --except | --socket | --state | --cacert | --cert | --key) _emoma_offer_files "$2" ;;
	--table) _emoma_offer "flow4 flow6 l2 src4 src6 dst4 dst6" "$2" ;;
	--as) _emoma_offer "src dst either" "$2" ;;
	--by) _emoma_offer "bytes packets" "$2" ;;
	--track-limit) _emoma_offer "flow4= flow6=" "$2" ;;
	--capacity | --max-capacity) _emoma_offer "flow4= flow6= l2= src4= src6= dst4= dst6=" "$2" ;;
	--set) _emoma_offer "$(_emoma_words "${COMP_WORDS[0]}" | grep '=$')" "$2" ;;
	--format) _emoma_offer "jsonl csv" "$2" ;;
	--miss) _emoma_offer "drop flood pass" "$2" ;;
	--group-hash) _emoma_offer "addresses ports" "$2" ;;
	--lookup-path) _emoma_offer "auto portable avx2 avx512 neon" "$2" ;;
	proto) _emoma_offer "tcp udp sctp udplite icmp icmpv6 gre esp" "$2" ;;
	action) _emoma_offer "output drop flood next pass" "$2" ;;
	count | dec_ttl | pop_vlan | both) _emoma_offer "true false" "$2" ;;
	*) return 1 ;;
	esac
}

_emoma() {
	local program=$1 current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
	local words commands word command=
	COMPREPLY=()

	# Bash makes three words of name=value.
	if [[ $current == = ]]; then
		_emoma_value "$previous" ""
		return 0
	elif [[ $previous == = ]]; then
		_emoma_value "${COMP_WORDS[COMP_CWORD - 2]}" "$current"
		return 0
	elif [[ $previous == --* ]] && _emoma_value "$previous" "$current"; then
		return 0
	fi

	words=$(_emoma_words "$program")
	commands=$(grep -v -e '^--' -e '=$' -e '^emoma' <<<"$words")
	for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
		[[ -n $command ]] || command=$(grep -xF -e "$word" <<<"$commands")
	done

	if [[ $current == -* || -z $commands ]]; then
		_emoma_offer "$(_emoma_words "$program" ${command:+"$command"} | grep '^--')" "$current"
	elif [[ -z $command ]]; then
		_emoma_offer "$commands" "$current"
	elif [[ $command =~ ^(load|replace)$ ]]; then
		_emoma_offer_files "$current"
	elif [[ $command == resize ]]; then
		_emoma_offer "flow4= flow6= l2= src4= src6= dst4= dst6=" "$current"
	elif [[ $command == monitor ]]; then
		_emoma_offer "miss removed learned link member" "$current"
	elif [[ $command =~ ^(add|delete|get|reset|explain)$ ]]; then
		_emoma_offer "$(grep '=$' <<<"$words")" "$current"
	fi
}

complete -F _emoma emoma-fwd emomactl emoma-bench emoma-sync
