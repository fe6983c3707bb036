#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# install-packages.sh [LIST]...: installs the missing packages of tests/packages and those lists.
set -euo pipefail

missing=()
while read -r package; do
	state=$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null || true)
	[[ $state == installed ]] || missing+=("$package")
done < <(grep -h '^[a-z]' "$(dirname "$0")/packages" "$@")
((${#missing[@]})) || exit 0

apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
((EUID == 0)) || apt=(sudo "${apt[@]}")
echo "Installing ${missing[*]}"
"${apt[@]}" update
"${apt[@]}" install -y --no-install-recommends "${missing[@]}"
