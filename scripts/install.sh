#!/bin/sh
# Installs a group of system packages if it is missing, and says so first.
# Usage: install.sh gdal|python|grass|debootstrap|dpkg-dev|icu|mingw|wine
set -eu

case $1 in
gdal)
    if pkg-config --exists gdal 2>/dev/null && command -v gdalwarp >/dev/null; then exit; fi
    apt="libgdal-dev gdal-bin pkg-config" dnf="gdal-devel gdal pkgconf-pkg-config" brew="gdal pkgconf"
    ;;
python)
    if python3 -c 'import ensurepip' 2>/dev/null && env time --version >/dev/null 2>&1; then exit; fi
    apt="python3-venv time" dnf="python3 time" brew="python gnu-time"
    ;;
grass)
    if command -v grass >/dev/null; then exit; fi
    apt="grass-core" dnf="grass" brew="grass"
    ;;
debootstrap)
    if command -v debootstrap >/dev/null; then exit; fi
    apt="debootstrap" dnf="debootstrap" brew="debootstrap"
    ;;
dpkg-dev)
    if command -v dpkg-shlibdeps >/dev/null; then exit; fi
    apt="dpkg-dev" dnf="dpkg-dev" brew="dpkg"
    ;;
icu)
    if [ -x /usr/sbin/icupkg ]; then exit; fi
    apt="icu-devtools" dnf="icu" brew="icu4c"
    ;;
mingw)
    if command -v x86_64-w64-mingw32-gcc >/dev/null; then exit; fi
    apt="gcc-mingw-w64-x86-64-win32" dnf="mingw64-gcc" brew="mingw-w64"
    ;;
wine)
    if command -v wine >/dev/null; then exit; fi
    apt="wine wine64" dnf="wine" brew="wine-stable"
    ;;
esac

as_root=
[ "$(id -u)" = 0 ] || as_root=sudo
if command -v apt-get >/dev/null; then
    echo "Installing with apt: $apt"
    $as_root apt-get update -qq
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $apt
elif command -v dnf >/dev/null; then
    echo "Installing with dnf: $dnf"
    $as_root dnf install -y $dnf
elif command -v brew >/dev/null; then
    echo "Installing with Homebrew: $brew"
    brew install $brew
else
    echo "Found none of apt, dnf and Homebrew. Install what Debian calls $apt, then run this again." >&2
    exit 1
fi
