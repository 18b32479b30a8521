#!/bin/sh
# Runs cargo, with the newest ready bindings of gdal-sys if the installed GDAL is newer than they are.
# GDAL 3 only adds to its C interface, so those bindings fit. GDAL_VERSION replaces the installed version.
# Usage: cargo.sh ARGUMENT...
set -eu
newest_minor=12

version=${GDAL_VERSION:-$(pkg-config --modversion gdal 2>/dev/null || true)}
minor=$(echo "$version" | sed -n 's/^3\.\([0-9][0-9]*\).*/\1/p')
if [ "${minor:-0}" -gt "$newest_minor" ]; then
    echo "GDAL $version is newer than the ready bindings, so those of 3.$newest_minor are used." >&2
    export GDAL_VERSION="3.$newest_minor.0"
fi
exec cargo "$@"
