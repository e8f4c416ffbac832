//! The tests of docs/porting.md.

include!(concat!(env!("OUT_DIR"), "/conformance.rs"));

#[test]
fn the_guide_counts_the_checks_right() {
    let count = selfslot_conformance::Check::all().len();
    let guide = include_str!("../../../docs/porting.md");
    assert!(guide.contains(&format!("each of the {count} checks")));
}
