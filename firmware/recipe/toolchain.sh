#!/usr/bin/env bash
# Unpacks all that a Pico's firmware is built from: Debian's MicroPython, Pico SDK and ARM compiler.
set -euo pipefail
target="$1"
work="$2"
. "$(dirname "$0")/debian.sh"

mkdir -p "$work/debs" && cd "$work/debs"
update_trixie
trixie_apt download pico-sdk-source tinyusb-source
trixie_apt source --download-only micropython
native_apt update
native_apt download gcc-arm-none-eabi binutils-arm-none-eabi libnewlib-arm-none-eabi libnewlib-dev
root="$target/root"
mkdir -p "$root/usr/lib/arm-none-eabi" "$root/usr/share/doc"
printf '%s\0' *.deb | xargs -0 -P 2 -I '{}' dpkg -x '{}' "$root"
mkdir "$target/micropython"
tar -xf micropython_*.orig.tar.* -C "$target/micropython" --strip-components=1

# What the packages' install scripts would do.
ln -s newlib "$root/usr/lib/arm-none-eabi/lib"
ln -s ../../include/newlib "$root/usr/lib/arm-none-eabi/include"
export PATH="$root/usr/bin:$PATH"
# The link names libstdc++ but takes nothing from it, and the package is 300 MB.
arm-none-eabi-ar rc "$root/usr/lib/arm-none-eabi/lib/libstdc++.a"
find "$root/usr/src/pico-sdk" -name new_delete.cpp -exec truncate -s 0 '{}' +

# Debian's source has no submodules: use its TinyUSB, and do without micropython-lib and mbedtls.
cd "$target/micropython"
rmdir lib/tinyusb
ln -s ../../root/usr/src/tinyusb lib/tinyusb
touch lib/micropython-lib/README.md
sed -i '/^require(/d' ports/rp2/boards/manifest.py
sed -i -e '/set(MICROPY_SSL_MBEDTLS ON)/d' -e '/mbedtls_port\.c/d' -e '/micropy_lib_mbedtls/d' \
    ports/rp2/CMakeLists.txt
sed -i -E 's/(define MICROPY_(SSL_MBEDTLS|PY_HASHLIB_SHA1|PY_CRYPTOLIB) +)\(1\)/\1(0)/' \
    ports/rp2/mpconfigport.h

export GIT_CEILING_DIRECTORIES="$target" # or the version would be read from this project's tags
make -s -j"$(nproc)" -C mpy-cross COPT=-O0
