#!/usr/bin/env bash
# Unpacks Debian's i386 MicroPython, whose small integers and objects have a board's sizes.
set -euo pipefail
target="$1"
work="$2"
. "$(dirname "$0")/../../../firmware/recipe/debian.sh"

mkdir -p "$work/debs" && cd "$work/debs"
update_trixie
trixie_apt download micropython libc6 libffi8 libgcc-s1 libmbedtls21 libmbedcrypto16 libmbedx509-7
for package in *.deb; do
    dpkg -x "$package" "$target/root"
done

cat >"$target/micropython" <<'WRAPPER'
#!/bin/sh
root="$(dirname "$(readlink -f "$0")")/root"
libraries="$root/usr/lib/i386-linux-gnu"
exec "$libraries/ld-linux.so.2" --library-path "$libraries" "$root/usr/bin/micropython" "$@"
WRAPPER
chmod +x "$target/micropython"
"$target/micropython" -c 'import sys; assert sys.maxsize == 2**31 - 1'
