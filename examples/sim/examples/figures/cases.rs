//! What the tables measure.

use crate::table::{Column, Table};

const SLOT_CHANGES: Column = Column("Slot changes", |all| all.summary.slot_changes.to_string());
const COLLISIONS: Column = Column("Data collisions", |all| {
    all.summary.data_collisions.to_string()
});
const RECEPTIONS: Column = Column("Data receptions", |all| {
    all.summary.data_receptions.to_string()
});
const DUTY_CYCLE: Column = Column("Duty cycle", |all| {
    let share = all.radio_time.duty_cycle();
    share.map_or("none".into(), |share| format!("**{:.2} %**", 100.0 * share))
});
const FINISHED: Column = Column("Finished", |all| all.unicasts.finished.to_string());
const LOST: Column = Column("Not arrived", |all| {
    (all.unicasts.finished - all.unicasts.arrived).to_string()
});
const DUPLICATES: Column = Column("Duplicates", |all| all.unicasts.duplicates.to_string());
const FALSE: Column = Column("Falsely confirmed", |all| {
    all.unicasts.falsely_confirmed.to_string()
});

#[rustfmt::skip]
pub(crate) const FIELD: Table = Table {
    common: "--profile field",
    columns: &[SLOT_CHANGES, COLLISIONS, RECEPTIONS],
    cases: &[
        ("Grid", "--topology grid:10x10 --runs 32 --frames 2000"),
        ("Random graph", "--topology disk:100 --runs 32 --frames 2000"),
        ("10 % loss", "--topology grid:10x10 --loss 0.1 --drift-ppm 40 --jitter-us 50 --runs 32 --frames 2000"),
        ("30 % loss", "--topology grid:10x10 --loss 0.3 --drift-ppm 100 --jitter-us 100 --runs 32 --frames 5100"),
        ("6 ms slots", "--topology grid:10x10 --slot-us 6000 --guard-us 400 --drift-ppm 40 --jitter-us 16 --runs 32 --frames 2000"),
        ("Both SPI drivers, on chip models", "--topology grid:5x5 --radio mixed --slot-us 10000 --drift-ppm 40 --runs 32 --frames 300"),
        ("nRF52840 driver, on its model", "--topology grid:5x5 --radio nrf52840 --slot-us 5000 --guard-us 150 --drift-ppm 40 --runs 32 --frames 150"),
        ("Grenoble", "--topology $SELFSLOT_TEST_DATA/grenoble-ch26.csv --slots 64 --drift-ppm 40 --jitter-us 50 --runs 16 --frames 3000"),
    ],
};

#[rustfmt::skip]
pub(crate) const HARSH: Table = Table {
    common: "--drift-ppm 40 --jitter-us 50",
    columns: &[SLOT_CHANGES, COLLISIONS, RECEPTIONS],
    cases: &[
        ("Soda", "--topology $SELFSLOT_TEST_DATA/soda-ch26.csv --slots 64 --loss-model bits --collisions capture --runs 8 --frames 1000"),
        ("Tutornet", "--topology $SELFSLOT_TEST_DATA/tutornet-ch26.csv --slots 64 --loss-model bits --collisions capture --runs 8 --frames 1000"),
        ("Grenoble", "--topology $SELFSLOT_TEST_DATA/grenoble-ch26.csv --slots 64 --loss-model bits --collisions capture --runs 8 --frames 1000"),
        ("K7 trace, channel 25", "--topology $SELFSLOT_TEST_DATA/grenoble-ch25-26.k7.gz --channel 25 --slots 64 --runs 16 --frames 200"),
        ("K7 trace, channel 26", "--topology $SELFSLOT_TEST_DATA/grenoble-ch25-26.k7.gz --channel 26 --slots 64 --runs 16 --frames 200"),
        ("Random graph", "--topology disk:100 --collisions capture --runs 32 --frames 200"),
        ("Busy hosts", "--topology grid:5x5 --busy-us 20000 --runs 16 --frames 500"),
    ],
};

#[rustfmt::skip]
pub(crate) const KEY: Table = Table {
    common: "--key $KEY --drift-ppm 40",
    columns: &[SLOT_CHANGES, COLLISIONS, RECEPTIONS],
    cases: &[
        ("Grid", "--topology grid:10x10 --jitter-us 50 --runs 32 --frames 1000"),
        ("Random graph", "--topology disk:100 --jitter-us 50 --runs 16 --frames 500"),
        ("30 % loss", "--topology grid:10x10 --loss 0.3 --jitter-us 50 --runs 32 --frames 1000"),
        ("An attacker", "--topology grid:5x5 --attacker --jitter-us 50 --runs 32 --frames 200"),
        ("All features, on the nRF52840 model", "--topology grid:4x4 --radio nrf52840 --acks --sleep --runs 16 --frames 300"),
    ],
};

#[rustfmt::skip]
pub(crate) const PAPER: Table = Table {
    common: "--profile paper --runs 32 --frames 2000",
    columns: &[],
    cases: &[
        ("Small grid", "--topology grid:5x5"),
        ("Random graph", "--topology disk:100"),
        ("Grid", "--topology grid:10x10"),
    ],
};

/// Each slot count is the least that meets the paper's bound: for disks, at any seed.
#[rustfmt::skip]
pub(crate) const CORRUPT: Table = Table {
    common: "--corrupt --frames 2000",
    columns: &[],
    cases: &[
        ("Grid", "--topology grid:5x5 --slots 17 --runs 2000"),
        ("Random graph", "--topology disk:30 --slots 65 --runs 2000"),
        ("Line", "--topology line:20 --slots 9 --runs 2000"),
        ("Star", "--topology star:10 --slots 37 --runs 2000"),
        ("Clique", "--topology clique:10 --slots 37 --runs 2000"),
        ("Grid, with a key", "--topology grid:5x5 --slots 17 --key $KEY --runs 400"),
        ("Random graph, with a key", "--topology disk:30 --slots 65 --key $KEY --runs 400"),
        ("Line, with a key", "--topology line:20 --slots 9 --key $KEY --runs 400"),
        ("Star, with a key", "--topology star:10 --slots 37 --key $KEY --runs 400"),
        ("Clique, with a key", "--topology clique:10 --slots 37 --key $KEY --runs 400"),
        ("Grid, paper profile", "--topology grid:5x5 --slots 17 --profile paper --runs 200"),
        ("Random graph, paper profile", "--topology disk:30 --slots 65 --profile paper --runs 200"),
        ("Line, paper profile", "--topology line:20 --slots 9 --profile paper --runs 200"),
        ("Star, paper profile", "--topology star:10 --slots 37 --profile paper --runs 200"),
        ("Clique, paper profile", "--topology clique:10 --slots 37 --profile paper --runs 200"),
    ],
};

#[rustfmt::skip]
pub(crate) const ACKS: Table = Table {
    common: "--acks --traffic unicast --drift-ppm 40 --jitter-us 50 --frames 1000",
    columns: &[FINISHED, LOST, DUPLICATES, FALSE],
    cases: &[
        ("30 % loss", "--topology grid:10x10 --loss 0.3 --runs 8"),
        ("20 % loss, a key and capture", "--topology disk:60 --loss 0.2 --key $KEY --collisions capture --runs 8"),
        ("Two nodes, a perfect link", "--topology line:2 --runs 8"),
    ],
};

#[rustfmt::skip]
pub(crate) const SLEEP: Table = Table {
    common: "--drift-ppm 40 --jitter-us 16 --frames 1500 --runs 2",
    columns: &[DUTY_CYCLE, SLOT_CHANGES, RECEPTIONS],
    cases: &[
        ("Grid", "--sleep --traffic none --guard-us 400 --topology grid:10x10"),
        ("80 ms slots", "--sleep --traffic none --guard-us 400 --topology grid:10x10 --slot-us 80000"),
        ("30 % loss", "--sleep --traffic none --guard-us 1000 --slot-us 40000 --topology grid:10x10 --loss 0.3"),
        ("Soda", "--sleep --traffic none --guard-us 1000 --slot-us 40000 --topology $SELFSLOT_TEST_DATA/soda-ch26.csv --slots 64"),
        ("Tutornet", "--sleep --traffic none --guard-us 1000 --slot-us 40000 --topology $SELFSLOT_TEST_DATA/tutornet-ch26.csv --slots 64"),
        ("Grenoble", "--sleep --traffic none --guard-us 1000 --slot-us 40000 --topology $SELFSLOT_TEST_DATA/grenoble-ch26.csv --slots 64"),
        ("Broadcasts", "--sleep --guard-us 400 --topology grid:10x10"),
        ("Broadcasts, without sleep", "--guard-us 400 --topology grid:10x10"),
        ("Broadcasts at Grenoble", "--sleep --guard-us 1000 --slot-us 40000 --topology $SELFSLOT_TEST_DATA/grenoble-ch26.csv --slots 64"),
        ("The same, without sleep", "--guard-us 1000 --slot-us 40000 --topology $SELFSLOT_TEST_DATA/grenoble-ch26.csv --slots 64"),
    ],
};

#[rustfmt::skip]
pub(crate) const RECOVERY: Table = Table {
    common: "--sleep --traffic none --guard-us 400 --drift-ppm 40 --jitter-us 16 --frames 1500",
    columns: &[],
    cases: &[
        ("A long line, from cold", "--topology line:50 --runs 100"),
        ("A line, from arbitrary states", "--topology line:20 --slots 9 --corrupt --runs 200"),
        ("Grid, from arbitrary states with all features", "--topology grid:5x5 --slots 17 --corrupt --key $KEY --acks --runs 400"),
        ("Random graph, from arbitrary states with all features", "--topology disk:30 --slots 65 --corrupt --key $KEY --acks --runs 400"),
        ("Line, from arbitrary states with all features", "--topology line:20 --slots 9 --corrupt --key $KEY --acks --runs 400"),
        ("Star, from arbitrary states with all features", "--topology star:10 --slots 37 --corrupt --key $KEY --acks --runs 400"),
        ("Clique, from arbitrary states with all features", "--topology clique:10 --slots 37 --corrupt --key $KEY --acks --runs 400"),
    ],
};
