//! The contract of `Clock`.

use selfslot::{Clock, Duration, Instant};

use crate::node::Node;
use crate::rig::{MAX_NODES, Rig};
use crate::span::{MICROSECOND, drift, fraction};
use crate::stop::{Step, ensure};

/// Longer than the wrap of a 32-bit microsecond counter in virtual time. In real time, longer than
/// that of a 16-bit counter at 32768 Hz.
pub(super) fn long_time(rig: &Rig<'_>) -> Duration {
    if rig.bench.is_real_time() {
        Duration::from_millis(2_100)
    } else {
        // A clock that asks to be read all the time must not keep the suite busy for hours.
        Duration::from_secs(4_400).min(rig.stride() * 300_000)
    }
}

/// Expects the clock of `node` to advance by `span` while `wait` lets that much pass.
fn expect_advance(node: Node<'_>, span: Duration, wait: impl FnOnce()) -> Step {
    let before = node.now();
    wait();
    let counted = node.now() - before;
    let tolerance = drift(span) + node.tick() * 2;
    let (least, mut most) = (span - tolerance, span + tolerance);
    if node.rig.bench.is_real_time() {
        // A real wait may be long, so only a gross error shows here.
        most += fraction(span, 100) + Duration::from_millis(1);
        node.rig.suspect_stall();
    }
    ensure!((least..=most).contains(&counted), Missed,
        expected "the clock to advance by {least} to {most} during a wait of {span}",
        seen "it advanced by {counted}");
    Ok(())
}

/// The longest wait for which the clock may go unread, up to `limit`.
fn unread_span(node: Node<'_>, limit: Duration) -> Duration {
    let declared = node.port().max_unread();
    let margin = if node.rig.bench.is_real_time() {
        fraction(declared, 4)
    } else {
        drift(declared) + node.tick()
    };
    limit.min(declared - margin)
}

pub(crate) fn clock_never_runs_backward(rig: &Rig<'_>) -> Step {
    const READINGS: u32 = 1000;
    let long_stride = fraction(long_time(rig), READINGS.into());
    rig.attempt(|| {
        let mut last = [Instant::ZERO; MAX_NODES];
        for stride in [MICROSECOND, Duration::from_micros(97), long_stride] {
            for _ in 0..READINGS {
                for (node, last) in rig.nodes().zip(&mut last) {
                    let now = node.now();
                    ensure!(now >= *last, Broken,
                        expected "a reading of at least {last} on {node}", seen "{now}");
                    *last = now;
                }
                rig.wait(stride);
            }
        }
        Ok(())
    })
}

pub(crate) fn clock_counts_microseconds(rig: &Rig<'_>) -> Step {
    let span = Duration::from_millis(500);
    rig.each_node(|node| {
        let span = unread_span(node, span);
        expect_advance(node, span, || rig.bench.wait(span))
    })?;
    // The clocks can be held against each other however long a wait really takes.
    let first = rig.node(0);
    rig.each_node(|node| {
        let before = node.now();
        let then = first.translate(before, node);
        rig.wait(span);
        let later = first.translate(before, node);
        let apart = (later.earliest - then.latest).max(then.earliest - later.latest);
        ensure!(apart == Duration::ZERO, Broken,
            expected "the clock to keep pace with that of {first}, as two crystals would",
            seen "they parted by {apart} more than that in {span}");
        Ok(())
    })
}

pub(crate) fn clock_may_go_unread_as_declared(rig: &Rig<'_>) -> Step {
    rig.each_node(|node| {
        let span = unread_span(node, long_time(rig));
        ensure!(span > Duration::ZERO, Broken,
            expected "a max_unread that a host can keep", seen "{}", node.port().max_unread());
        expect_advance(node, span, || rig.bench.wait(span))
    })
}

pub(crate) fn clock_runs_while_the_radio_sleeps(rig: &Rig<'_>) -> Step {
    rig.each_node(|node| {
        let span = unread_span(node, Duration::from_millis(100));
        node.listen()?;
        node.sleep()?;
        expect_advance(node.with_present_tick(), span, || rig.bench.wait(span))?;
        node.listen()
    })
}

pub(crate) fn uncertainty_includes_a_clock_tick(rig: &Rig<'_>) -> Step {
    rig.each_node(|node| {
        let uncertainty = node.timing().uncertainty();
        let span = uncertainty + drift(uncertainty) + MICROSECOND * 2;
        for _ in 0..64 {
            let before = node.now();
            rig.bench.wait(span);
            ensure!(node.now() != before, Broken,
                expected "the clock to tick within the declared uncertainty of {uncertainty}",
                seen "it stood still for {span}, and steps by about {}", node.tick());
        }
        Ok(())
    })
}
