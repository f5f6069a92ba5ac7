# Sourced: fetches Debian packages into a folder, without root and without touching the system.
# The caller sets $work.

# The mirror that apt already uses for Debian, unless TOCSIN_DEBIAN_MIRROR names one.
debian_mirror() {
    if [ -n "${TOCSIN_DEBIAN_MIRROR:-}" ]; then
        echo "$TOCSIN_DEBIAN_MIRROR"
        return
    fi
    apt-get update --print-uris |
        sed -nE "s#^'(.*/debian)/dists/(bookworm|trixie|forky|sid|stable)/InRelease'.*#\1#p" |
        sed -n 1p
}

# private_apt STATE ARGUMENTS...: apt-get with package lists of its own.
private_apt() {
    local state="$work/apt-$1"
    shift
    mkdir -p "$state/lists/partial" "$state/cache/archives/partial"
    touch "$state/status"
    apt-get -qq -o Dir::State::Lists="$state/lists" -o Dir::State::status="$state/status" \
        -o Dir::Cache="$state/cache" -o Acquire::Languages=none -o Acquire::Retries=3 \
        -o APT::Sandbox::User="$(id -un)" "$@"
}

# The machine's own release, for programs that must run on it.
native_apt() {
    private_apt native "$@"
}

# Debian 13, the first release with MicroPython 1.25 and the Pico SDK.
trixie_apt() {
    private_apt trixie -o Dir::Etc::SourceList="$work/trixie.list" \
        -o Dir::Etc::SourceParts=/dev/null -o APT::Architecture=i386 "$@"
}

update_trixie() {
    local mirror keyring=/usr/share/keyrings/debian-archive-keyring.gpg
    mirror="$(debian_mirror)"
    if [ -z "$mirror" ] || [ ! -e "$keyring" ]; then
        echo "error: no Debian mirror: install debian-archive-keyring and set TOCSIN_DEBIAN_MIRROR" >&2
        return 1
    fi
    printf '%s [arch=i386 signed-by=%s] %s trixie main\n' \
        deb "$keyring" "$mirror" deb-src "$keyring" "$mirror" >"$work/trixie.list"
    trixie_apt update
}
