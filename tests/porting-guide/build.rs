//! Gathers the Rust blocks of the guide into the files that their first lines name.

use std::error::Error;
use std::path::Path;
use std::{env, fs};

const GUIDE: &str = "../../docs/porting.md";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={GUIDE}");
    let (mut driver, mut tests) = (String::new(), String::new());
    let guide = fs::read_to_string(GUIDE)?.replace("\r\n", "\n");
    for rest in guide.split("```rust\n").skip(1) {
        let (block, _) = rest.split_once("```").ok_or("a block has no end")?;
        match block.split_once('\n') {
            // `include!` takes no inner attribute, so src/lib.rs repeats this one.
            Some(("// src/lib.rs", code)) => driver += code.trim_start_matches("#![no_std]"),
            Some(("// tests/conformance.rs", code)) => tests += code,
            _ => return Err(format!("a block names no file:\n{block}").into()),
        }
    }
    let out = env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?;
    fs::write(Path::new(&out).join("lib.rs"), driver)?;
    fs::write(Path::new(&out).join("conformance.rs"), tests)?;
    Ok(())
}
