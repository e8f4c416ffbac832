//! The contract of `Rng`.

use selfslot::{Duration, Rng};

use crate::rig::{MAX_NODES, Rig};
use crate::stop::{Step, ensure};

const DRAWS: u32 = 4096;
/// Seven standard deviations of a fair bit's count. Over all the counts made here, a perfect
/// source fails less than once in ten million runs.
const TOLERANCE: u32 = 7 * DRAWS.isqrt() / 2;

/// A bit that is set too often or too seldom in the values of `draw`, and its count.
fn biased_bit(mut draw: impl FnMut() -> u32) -> Option<(u32, u32)> {
    let mut counts = [0; u32::BITS as usize];
    for _ in 0..DRAWS {
        let value = draw();
        for (bit, count) in counts.iter_mut().enumerate() {
            *count += (value >> bit) & 1;
        }
    }
    (0..)
        .zip(counts)
        .find(|(_, count)| count.abs_diff(DRAWS / 2) > TOLERANCE)
}

pub(crate) fn rng_bits_are_uniform(rig: &Rig<'_>) -> Step {
    rig.each_node(|node| {
        let biased = biased_bit(|| node.port().next_u32());
        let (bit, count) = biased.unwrap_or_default();
        ensure!(biased.is_none(), Broken,
            expected "each bit to be set in half of {DRAWS} values, give or take {TOLERANCE}",
            seen "bit {bit} was set in {count}");
        Ok(())
    })
}

pub(crate) fn rng_values_are_unrelated(rig: &Rig<'_>) -> Step {
    rig.each_node(|node| {
        let mut rng = node.port();
        for shift in 0..u32::BITS {
            let mut last = rng.next_u32();
            let biased = biased_bit(|| {
                let next = rng.next_u32();
                next ^ core::mem::replace(&mut last, next).rotate_right(shift)
            });
            let (bit, count) = biased.unwrap_or_default();
            ensure!(biased.is_none(), Broken,
                expected "any two bits of successive values to differ in about half of {DRAWS} pairs",
                seen "bit {bit} differed from bit {} of the value before in {count}",
                (bit + shift) % u32::BITS);
        }
        let mut pair = || (rng.next_u32(), rng.next_u32());
        let first = pair();
        let cycle = (1..DRAWS).find(|_| pair() == first);
        ensure!(cycle.is_none(), Broken,
            expected "no short cycle",
            seen "the sequence began again after {} values", 2 * cycle.unwrap_or_default());
        Ok(())
    })
}

pub(crate) fn rng_differs_between_nodes(rig: &Rig<'_>) -> Step {
    const VALUES: usize = 64;
    let mut drawn = [[0; VALUES]; MAX_NODES];
    for (node, values) in rig.nodes().zip(&mut drawn) {
        values.fill_with(|| node.port().next_u32());
    }
    for (index, (a, ours)) in rig.nodes().zip(&drawn).enumerate() {
        for (b, theirs) in rig.nodes().zip(&drawn).skip(index + 1) {
            // One value in common is chance; more is one sequence, perhaps at an offset.
            let shared = ours.iter().filter(|value| theirs.contains(value)).count();
            ensure!(shared <= 1, Broken,
                expected "{a} and {b} to draw different values",
                seen "{shared} of {VALUES} were the same");
        }
    }
    Ok(())
}

pub(crate) fn rng_does_not_block(rig: &Rig<'_>) -> Step {
    const VALUES: u32 = 64;
    const EACH: Duration = Duration::from_micros(50);
    rig.each_node(|node| {
        let before = node.now();
        for _ in 0..VALUES {
            node.port().next_u32();
        }
        let took = node.now() - before;
        rig.suspect_stall();
        ensure!(took <= EACH * VALUES + node.tick(), Missed,
            expected "a value to take at most {EACH} on average",
            seen "{VALUES} took {took}");
        Ok(())
    })
}
