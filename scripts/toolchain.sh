#!/bin/sh
# Installs, below target/toolchains, what a build for another system needs. Each part is installed once.
# Usage: toolchain.sh PART, with one of the parts below.
set -eu
cd "$(dirname "$0")/.."
prefix=$PWD/target/toolchains/$1
if [ -e "$prefix/installed" ]; then exit; fi
rm -rf "$prefix"

from_conda_forge() {
    if ! command -v micromamba >/dev/null; then
        echo "This needs micromamba, to install $* from conda-forge. Install it, then run this again." >&2
        exit 1
    fi
    micromamba create --quiet --yes --prefix "$prefix" --override-channels --channel conda-forge "$@"
}

echo "Installing $1 into $prefix"
case $1 in
cross-rust)
    # Cargo builds the standard library of the other systems from its source.
    from_conda_forge rust=1.95.0 rust-src=1.95.0
    ;;
zig)
    scripts/install.sh python
    python3 -m venv "$prefix"
    "$prefix/bin/pip" install --quiet cargo-zigbuild==0.20.1 ziglang==0.14.1
    ;;
old-linux)
    from_conda_forge gcc_linux-64=14 sysroot_linux-64=2.17
    ;;
linux-gdal)
    # The other build of libarchive needs lzo, which is under the GPL. An old sqlite would overwrite libsqlite.
    from_conda_forge libgdal-core=3.12.3 libgdal-netcdf libgdal-hdf5 libgdal-grib libgdal-jp2openjpeg \
        icu=78 'libarchive=*=lgpl*' 'sqlite>=3.40'
    ;;
spatialite)
    # GDAL is linked to SpatiaLite, which conda-forge builds with two modules under the GPL.
    scripts/toolchain.sh old-linux
    scripts/toolchain.sh linux-gdal
    gdal=$prefix/../linux-gdal
    compiler=$prefix/../old-linux/bin/x86_64-conda-linux-gnu-gcc
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Identifier: Packages' | head -n 1)
    mkdir -p "$prefix/source"
    cd "$prefix/source"
    curl --fail --silent --show-error --output source.tar.gz "${mirror}pool/main/s/spatialite/spatialite_5.1.0.orig.tar.gz"
    echo "43be2dd349daffe016dd1400c5d11285828c22fea35ca5109f21f3ed50605080  source.tar.gz" | sha256sum --check --quiet
    tar --extract --strip-components=1 --file source.tar.gz
    # Its own copy of the EPSG codes serves only to fill a new SpatiaLite database, which sitesel never writes.
    # With -I, the headers of conda-forge's SpatiaLite would come first, and turn those modules on again.
    LD_LIBRARY_PATH="$gdal/lib" ./configure --quiet --prefix="$prefix" --disable-rttopo --disable-gcp --disable-static \
        --disable-epsg --disable-examples --disable-freexl --disable-libxml2 --disable-minizip --disable-module-only \
        --with-geosconfig="$gdal/bin/geos-config" CC="$compiler" CFLAGS="-O0 -w" CPPFLAGS="-isystem $gdal/include" \
        LDFLAGS="-L$gdal/lib -Wl,-rpath-link,$gdal/lib" LIBS=-liconv
    make --silent --jobs 2 --directory src install >/dev/null
    ;;
icu-data)
    # GDAL's libraries use ICU to convert encodings. Most of its data is for other work, such as calendars and currencies.
    scripts/toolchain.sh old-linux
    scripts/toolchain.sh linux-gdal
    scripts/install.sh icu
    mkdir -p "$prefix/lib"
    cd "$prefix"
    objcopy --output-target binary --only-section .rodata ../linux-gdal/lib/libicudata.so.78 icudt78l.dat
    /usr/sbin/icupkg --list icudt78l.dat | grep -E '/|\.res$' >locales.txt
    /usr/sbin/icupkg --remove locales.txt icudt78l.dat
    /usr/sbin/genccode --assembly gcc --entrypoint icudt78 --filename data icudt78l.dat
    ../old-linux/bin/x86_64-conda-linux-gnu-gcc -shared -nostdlib -Wl,-soname,libicudata.so.78 -o lib/libicudata.so.78 data.[sS]
    ;;
windows-notices)
    # Only the licences of these are used.
    from_conda_forge --no-deps geotiff libpq qhull tinyxml2
    ;;
windows-gdal)
    scripts/install.sh python
    python3 -m pip download --quiet --no-deps --only-binary :all: --platform win_amd64 --python-version 3.12 \
        --dest "$prefix" rasterio==1.5.2
    python3 -m zipfile --extract "$prefix"/rasterio-*.whl "$prefix"
    # MinGW links straight to the DLL, under this name.
    mv "$prefix"/rasterio.libs/gdal-*.dll "$prefix/rasterio.libs/gdal.dll"
    ;;
windows-python)
    # Python 3.12 crashes under Wine 8.
    from_conda_forge --platform win-64 python=3.11
    ;;
rattler-build)
    from_conda_forge rattler-build
    ;;
*)
    echo "$1 is no toolchain. See the usage in $0." >&2
    exit 2
    ;;
esac
touch "$prefix/installed"
