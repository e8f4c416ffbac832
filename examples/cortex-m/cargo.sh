#!/usr/bin/env bash
# Runs a cargo command of this workspace for a bare-metal target, with the release profile.
#
#   cargo.sh TARGET COMMAND [ARGUMENT...]
#
# If rustup has the target, this is plain `cargo COMMAND --release --target TARGET`. Otherwise it
# compiles `core` with Debian's toolchain, and links with rustup's rust-lld.
set -euo pipefail

if (($# < 2)); then
    echo "usage: cargo.sh TARGET COMMAND [ARGUMENT...]" >&2
    exit 2
fi
target=$1 command=$2
shift 2
cd "$(dirname "$0")"

sysroot=$(rustc --print sysroot)
if [[ -d $sysroot/lib/rustlib/$target/lib ]]; then
    exec cargo "$command" --release --target "$target" "$@"
fi

linker=$sysroot/lib/rustlib/$(rustc --print host-tuple)/bin/rust-lld
if [[ ! -x /usr/bin/cargo || ! -x $linker ||
    ! -d $(/usr/bin/rustc --print sysroot)/lib/rustlib/src/rust/library ]]; then
    echo "No toolchain for $target. Run 'rustup target add $target', or install" >&2
    echo "Debian's rustc-web, cargo-web, rust-web-src and rust-web-clippy beside rustup." >&2
    exit 1
fi

variable=${target^^}
export "CARGO_TARGET_${variable//[-.]/_}_LINKER=$linker"
export PATH=/usr/bin:$PATH RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=core
if [[ $command == clippy ]]; then
    # Cargo would prefer rustup's clippy, which belongs to another compiler.
    exec /usr/bin/cargo-clippy clippy --release --target "$target" "$@"
fi
exec /usr/bin/cargo "$command" --release --target "$target" "$@"
