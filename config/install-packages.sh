#!/bin/sh
# Install the missing packages of the named groups of packages.txt, as root or through sudo.
set -eu

missing=""
for group in "$@"; do
  packages=$(sed -n "s/^$group: //p" "$(dirname "$0")/packages.txt")
  for package in ${packages:?"packages.txt has no group $group"}; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
  done
done
[ -n "$missing" ] || exit 0

if ! command -v apt-get >/dev/null; then
  echo "This is not Debian or Ubuntu. Install the equivalents of:$missing" >&2
  exit 1
fi
as_root=""
[ "$(id -u)" = 0 ] || as_root=sudo
echo "Installing$missing"
$as_root apt-get update -qq
# shellcheck disable=SC2086 # one word a package
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null
