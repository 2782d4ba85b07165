#!/bin/sh
# How the components beside this script were built against a checkout of a release:
#
#     testdata/release/components/build.sh CHECKOUT OUTPUT_FOLDER
#
# Never rebuild a folder that is committed: a later release gets one of its own.
# -nostdlib keeps libgcc, libstdc++ and the start files out, so the results hold only our own code.
set -eu

roms=$(cd "$1/roms" && pwd)
sources=$(cd "$(dirname "$0")" && pwd)

build() {
  name=$1
  shift
  $compiler -std=c++17 -O2 -fno-builtin -fno-stack-protector -fno-ident -nostdlib -I"$roms/include" \
    -Wl,--build-id=none,-z,noseparate-code,-z,norelro,--no-as-needed -o "$out/$name" "$@" "$roms/$architecture/ld.lib.so"
}

component() {
  build "$@" -Wl,--dynamic-linker=ld.lib.so,-e,0
}

for architecture in riscv64 x86-64; do
  case $architecture in
    riscv64) compiler="riscv64-linux-gnu-g++ -march=rv64gc -mabi=lp64d" ;;
    x86-64) compiler="x86_64-linux-gnu-g++ -march=x86-64 -fcf-protection=none" ;;
  esac
  mkdir -p "$2/$architecture"
  out=$(cd "$2/$architecture" && pwd)
  (
    cd "$sources"
    build counter.lib.so counter.cc -fPIC -shared -Wl,-soname,counter.lib.so
    component whole-abi whole-abi.cc -fPIE -pie "$out/counter.lib.so"
    component whole-abi-fixed whole-abi.cc -fno-pie -no-pie "$out/counter.lib.so"
    component pending pending.cc -fPIE -pie
    ${compiler%%g++*}nm -D --defined-only --format=just-symbols "$roms/$architecture/ld.lib.so" >"$out/ld.lib.so.symbols"
  )
done
