#!/usr/bin/env bash
# Installs rp2350js, which brings the RP2350's boot ROM.
set -euo pipefail

npm install --silent --prefix "$1" --no-package-lock --no-audit --no-fund --ignore-scripts \
    rp2350js@2.0.1
