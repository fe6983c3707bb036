#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Names each link of the manual that leads to no file or heading, and each page that the
# source cites but that does not exist.
set -uo pipefail
cd "$(dirname "$0")/../.." || exit

anchors() {
	sed -n 's/^#\+ //p' "$1" | tr '[:upper:] ' '[:lower:]-' | tr -cd '[:alnum:]_\n-'
}

# leads_somewhere PAGE LINK
leads_somewhere() {
	local path=${2%%#*} file=$1

	[[ -z $path ]] || file=$(dirname "$1")/$path
	[[ -e $file ]] && { [[ $2 != *'#'* ]] || grep -qxF -- "${2#*#}" <(anchors "$file"); }
}

status=0
while IFS=: read -r page link; do
	leads_somewhere "$page" "$link" || { echo "$page: broken link to $link"; status=1; }
done < <(grep -oP '\]\(\K(?!https?:)[^)]+' ./*.md Documentation/*.md)

while IFS=: read -r file page; do
	[[ -e Documentation/$page ]] || { echo "$file: there is no page $page"; status=1; }
done < <(grep -rIoP '(Documentation|doc/dm\\?-hybrid)/\K[a-z-]+\.md' \
	Documentation debian dm-hybrid packaging tests userspace)
exit $status
