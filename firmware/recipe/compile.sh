#!/usr/bin/env bash
# Builds MicroPython for a Pico or a Pico 2, with a manifest's modules frozen in, as a UF2.
# The build tree is kept, so after the first time only the frozen modules are compiled.
set -euo pipefail
toolchain="$1"
manifest="$2"
uf2="$3"
board="$4"
case "$board" in
pico) build="$toolchain/build" name=RPI_PICO family=0xe48bff56 ;;
pico2) build="$toolchain/build-pico2" name=RPI_PICO2 family=0xe48bff59 ;;
esac

export PATH="$toolchain/root/usr/bin:$PATH"
export GIT_CEILING_DIRECTORIES="$toolchain" # or the version would be read from this project's tags

# MicroPython freezes machine code at any even address, but a Cortex-M0 finds the constants in it
# only if it starts at a multiple of four.
sed -i 's/aligned (2)/aligned (4)/' "$toolchain/micropython/tools/mpy-tool.py"

# CMake's tree holds absolute paths, so it is of no use once it has been moved or copied.
if [ "$(cat "$build/configured" 2>/dev/null)" != "$build $manifest" ]; then
    rm -rf "$build"
    cmake -S "$toolchain/micropython/ports/rp2" -B "$build" -DMICROPY_BOARD="$name" \
        -DPICO_NO_PICOTOOL=1 -DPICO_SDK_PATH_OVERRIDE="$toolchain/root/usr/src/pico-sdk" \
        -DMICROPY_FROZEN_MANIFEST="$manifest"
    echo "$build $manifest" >"$build/configured"
fi
# MicroPython goes by the files' dates, which do not show that a module has gone.
rm -rf "$build/frozen_content.c" "$build/frozen_mpy"
make -s -j"$(nproc)" -C "$build"

arm-none-eabi-objcopy -O binary "$build/firmware.elf" "$build/firmware.bin"
"$PYTHON" "$toolchain/micropython/tools/uf2conv.py" --convert --family "$family" --base 0x10000000 \
    --output "$uf2" "$build/firmware.bin"
