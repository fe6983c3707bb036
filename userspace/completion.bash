# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Bash completion for hybridctl. Commands, options and tunables are read from its --help, so they
# are those of the installed release.

# Offers the lines of standard input that start with $1. Unlike compgen -W, it expands nothing.
_hybridctl_offer() {
	local line

	while IFS= read -r line; do
		[[ $line != "$1"* ]] || COMPREPLY+=("$line")
	done
}

# _hybridctl_names CURRENT: the pairs, and mount points once a slash has been typed.
_hybridctl_names() {
	local path

	for path in /sys/block/dm-*/hybrid; do
		[[ ! -d $path ]] || cat "${path%/*}/dm/name"
	done
	for path in "${HYBRIDCTL_STATE_DIR:-/etc/dm-hybrid}"/*.pair; do
		[[ ! -e $path ]] || basename "$path" .pair
	done
	[[ $1 != /* ]] || findmnt --list --noheadings --output TARGET
}

# _hybridctl_keys HELP SUFFIX
_hybridctl_keys() {
	awk -v suffix="$2" 'table && NF { print $1 suffix } /^  KEY  / { table = 1 }' <<<"$1"
}

# _hybridctl_values HELP KEY: the words of a row like "KEY  DEFAULT  one, two or 1 to 9 seconds".
_hybridctl_values() {
	awk -v key="$2" '$1 == key {
		for (i = 3; i <= NF && $i ~ /^[a-z0-9_]+,?$/ && $(i + 1) != "to"; i++)
			if ($i != "or")
				print $i
	}' <<<"$1" | tr -d ,
}

# _hybridctl_operand HELP POSITION: the synopsis's word for that operand, such as DISK or KEY=VALUE.
_hybridctl_operand() {
	local -a operands

	read -ra operands < <(sed -E '1!d; s/^Usage: hybridctl [^ ]+//; s/\[OPTION[.]*\]//
		s/--[a-z-]+( [A-Z]+)?//g; s/KEY VALUE \| //; s/[][{}]| \| / /g' <<<"$1")
	if (($2 < ${#operands[@]})); then
		echo "${operands[$2]}"
	elif [[ ${operands[*]} == *... ]]; then
		echo "${operands[-1]}"
	fi
}

# _hybridctl_argument HELP CURRENT [EARLIER WORD]...
_hybridctl_argument() {
	local help=$1 current=$2 previous='' word position=0 operand
	shift 2

	for word; do
		[[ $word == -* || $previous == --* && $help == *"$previous "[A-Z0-9]* ]] ||
			position=$((position + 1))
		[[ $word != --flash-file* ]] || position=$((position + 1))
		previous=$word
	done
	operand=$(_hybridctl_operand "$help" $position)
	[[ $previous != --* || $help != *"$previous "[A-Z0-9]* ]] || operand=PATH
	# set also takes a key and its value as two words.
	[[ $operand != KEY=* || $previous == *=* || $help != *"KEY VALUE |"* ]] ||
		((position != 2)) || operand=VALUE

	case $operand in
	*NAME) _hybridctl_offer "$current" < <(_hybridctl_names "$current" | sort -u) ;;
	VALUE) _hybridctl_offer "$current" < <(_hybridctl_values "$help" "$previous") ;;
	KEY) _hybridctl_offer "$current" < <(_hybridctl_keys "$help" '') ;;
	KEY=*)
		_hybridctl_offer "$current" < <(_hybridctl_keys "$help" '=')
		compopt -o nospace 2>/dev/null
		;;
	esac
	case $operand in
	'' | KEY* | VALUE) ;;
	NAME) compopt -o filenames 2>/dev/null ;;
	*)
		_hybridctl_offer '' < <(compgen -f -- "$current")
		compopt -o filenames 2>/dev/null
		;;
	esac
}

_hybridctl() {
	local PATH=$PATH:/usr/local/sbin:/usr/sbin line=${COMP_LINE:0:COMP_POINT} current='' help
	local -a words

	COMPREPLY=()
	# COMP_WORDS is also split at "=" and ":". Without -r, a quoted space stays in its word.
	# shellcheck disable=SC2162
	read -a words <<<"$line"
	if [[ $line != *[^\\]' ' ]]; then
		current=${words[-1]}
		unset 'words[-1]'
	fi
	if ((${#words[@]} < 2)) || [[ ${words[1]} == help ]]; then
		_hybridctl_offer "$current" < <(printf '%s\n' --help --version
			"$1" --help | awk '/^  [a-z]/ { print $1 }')
		return
	fi

	help=$("$1" help "${words[1]}" 2>/dev/null) || return 0
	case $current in
	-*) _hybridctl_offer "$current" < <({ echo --help
		grep -E '^(Usage:| +(-|or:|hybridctl))' <<<"$help" | sed -E 's/([^ ])  .*/\1/' |
			grep -oE -- '--[a-z][a-z-]*'; } | sort -u) ;;
	*=*) _hybridctl_offer "${current#*=}" < <(_hybridctl_values "$help" "${current%%=*}") ;;
	*) _hybridctl_argument "$help" "$current" "${words[@]:2}" ;;
	esac
	return 0
}

complete -F _hybridctl hybridctl
