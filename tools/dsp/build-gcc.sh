#!/usr/bin/env bash
# Build the C compiler proper (cc1) of GCC 12 for the TI C674x from Debian's source package.
# Usage: build-gcc.sh FOLDER. It leaves FOLDER/cc1, and does nothing if that is there.
set -euo pipefail

folder=$(realpath -m "${1:?usage: build-gcc.sh FOLDER}")
[ -x "$folder/cc1" ] && exit 0

packages=(gcc-12-source libgmp-dev libmpfr-dev libmpc-dev flex bison g++ make xz-utils)
if ! dpkg -s "${packages[@]}" >/dev/null 2>&1; then
    echo "The build needs Debian's packages: apt-get install ${packages[*]}" >&2
    exit 2
fi

mkdir -p "$folder/source" "$folder/build"
tar -xf /usr/src/gcc-12/gcc-12*.tar.xz -C "$folder/source" --strip-components=1
cd "$folder/build"
echo "Building GCC for the C674x, some 15 minutes of one core. Log: $folder/build.log" >&2
{
    ../source/configure --target=tic6x-elf --enable-languages=c --without-headers \
        --disable-nls --disable-lto --disable-multilib --disable-shared --disable-threads \
        --disable-plugin --disable-libssp CXXFLAGS=-O0 MAKEINFO=true
    make -j"$(nproc)" all-gcc TARGET-gcc=cc1 MAKEINFO=true
} >"$folder/build.log" 2>&1

cp -r ../source/gcc/ginclude "$folder/include"
cp gcc/cc1 "$folder/cc1.part"
mv "$folder/cc1.part" "$folder/cc1"
cd "$folder"
rm -rf source build
