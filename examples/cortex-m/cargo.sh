#!/usr/bin/env bash
# Runs a cargo command of this workspace for bare-metal targets, with the release profile.
#
#   cargo.sh TARGET[,TARGET...] COMMAND [ARGUMENT...]
#
# If rustup has the targets, this is plain `cargo COMMAND --release --target TARGET`. Otherwise it
# compiles `core` with Debian's toolchain, and links with rustup's rust-lld.
set -euo pipefail

if (($# < 2)); then
    echo "usage: cargo.sh TARGET[,TARGET...] COMMAND [ARGUMENT...]" >&2
    exit 2
fi
IFS=, read -ra targets <<<"$1"
arguments=("$2" --release "${targets[@]/#/--target=}" "${@:3}")
cd "$(dirname "$0")"

sysroot=$(rustc --print sysroot)
missing=()
for target in "${targets[@]}"; do
    [[ -d $sysroot/lib/rustlib/$target/lib ]] || missing+=("$target")
done
if ((${#missing[@]} == 0)); then
    exec cargo "${arguments[@]}"
fi

linker=$sysroot/lib/rustlib/$(rustc --print host-tuple)/bin/rust-lld
if [[ ! -x /usr/bin/cargo || ! -x $linker ||
    ! -d $(/usr/bin/rustc --print sysroot)/lib/rustlib/src/rust/library ]]; then
    echo "cargo.sh: no toolchain. Run 'rustup target add ${missing[*]}', or install" >&2
    echo "Debian's rustc-web, cargo-web, rust-web-src and rust-web-clippy beside rustup." >&2
    exit 1
fi

for target in "${targets[@]^^}"; do
    export "CARGO_TARGET_${target//[-.]/_}_LINKER=$linker"
done
export PATH=/usr/bin:$PATH RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=core
if [[ $2 == clippy ]]; then
    # Cargo would prefer rustup's clippy, which belongs to another compiler.
    exec /usr/bin/cargo-clippy "${arguments[@]}"
fi
exec /usr/bin/cargo "${arguments[@]}"
