#!/bin/sh
# Builds ld.lib.so, the shims and the demo from the sources beside this script, by default for every architecture.
#
#     roms/build.sh [ARCHITECTURE [OUTPUT_FOLDER]]
#
# The results are committed, so nothing but our own code may go in: -nostdlib keeps libgcc and the start files out.
set -eu

if [ $# -eq 0 ]; then
  for architecture in riscv64 x86-64 riscv32 i386; do sh "$0" $architecture; done
  exit
fi

architecture=$1
other_abis=
arithmetic=
case $architecture in
  riscv64)
    compiler="riscv64-linux-gnu-g++ -march=rv64gc -mabi=lp64d"
    assembly=riscv.S other_abis="lp64 lp64f" ;;
  riscv32)
    compiler="riscv64-linux-gnu-g++ -march=rv32gc -mabi=ilp32d"
    assembly=riscv.S other_abis="ilp32 ilp32f" arithmetic=ld/32-bit/arithmetic.cc ;;
  x86-64)
    compiler="x86_64-linux-gnu-g++ -march=x86-64 -fcf-protection=none -Wl,-z,noseparate-code"
    assembly=x86-64.S ;;
  i386)
    # The x87's longer fractions would change the decimals that a float prints with.
    compiler="i686-linux-gnu-g++ -march=i686 -msse2 -mfpmath=sse -fcf-protection=none -Wl,-z,noseparate-code"
    assembly=i386.S arithmetic=ld/32-bit/arithmetic.cc ;;
  *) echo "build.sh: unknown architecture $architecture" >&2; exit 1 ;;
esac

roms=$(cd "$(dirname "$0")" && pwd)
out=${2:-$roms/$architecture}
mkdir -p "$out"
out=$(cd "$out" && pwd)
cd "$roms"

build() {
  name=$1
  shift
  $compiler -std=c++20 -O2 -Wall -Wextra -Werror -ffreestanding -fno-exceptions -fno-stack-protector \
    -fasynchronous-unwind-tables -fno-ident -nostdlib -Iinclude -Wl,--build-id=none,-z,defs,--no-as-needed \
    -o "$out/$name" "$@"
}

library() {
  build "$@" -fPIC -shared -Wl,-soname,"${1##*/}"
}

# -Bsymbolic leaves init_rtld only relative relocations. The two -f options keep memcpy from being compiled into a
# call to itself, and the decimals of a float from depending on a fused multiply-add.
linker_image() {
  library "$@" "ld/$assembly" ld/*.cc $arithmetic -Wl,-Bsymbolic,-e,_start -fvisibility-inlines-hidden \
    -fno-tree-loop-distribute-patterns -ffp-contract=off
}

linker_image ld.lib.so
# A component that passes floats in other registers needs an image that looks for them there.
for abi in $other_abis; do
  mkdir -p "$out/$abi"
  linker_image "$abi/ld.lib.so" -mabi="$abi"
done

# Nobody relocates these, so they must need no relocation.
library glibc-shim.so "glibc/$assembly" glibc/*.cc ld/string.cc -Wl,-Bsymbolic,-e,_start -fvisibility=hidden \
  -fno-tree-loop-distribute-patterns
library musl-shim.so "glibc/$assembly" musl/shim.cc -Wl,-Bsymbolic,-e,_start -fvisibility=hidden

library primes.lib.so demo/primes.cc "$out/ld.lib.so"
library greeter.lib.so demo/greeter.cc "$out/primes.lib.so" "$out/ld.lib.so"
build demo demo/main.cc -fPIE -pie -Wl,--dynamic-linker=ld.lib.so,-e,0 \
  "$out/greeter.lib.so" "$out/primes.lib.so" "$out/ld.lib.so"
