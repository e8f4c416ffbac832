//! Hardware that is missing, wrong or failing.

use embedded_hal::digital::{ErrorKind, ErrorType, OutputPin};
use embedded_hal::spi::SpiDevice;
use selfslot_chip_models::BusFault;
use selfslot_mock::TrueTime;
use selfslot_radio::{Instant, Radio, SendOutcome, nb};

use super::bench::{Bench, Board, Call, Error, frame, lone_model, us};
use crate::chip::{self, Config, MAX_SPI_HZ};

/// Uses every feature once, and stops at the first error.
fn workout(bench: &mut Bench) -> Result<(), Error> {
    let steps: [Call; 15] = [
        |bench| {
            bench.deliver(frame(1, 100));
            bench.deliver(frame(2, 100));
            bench.try_receive().map(drop)
        },
        |bench| bench.radio.note_arrival(),
        |bench| bench.radio.load(b"never sent"),
        |bench| bench.radio.listen(),
        |bench| bench.start(b"sent").map(drop),
        Bench::finish,
        |bench| bench.radio.sleep(),
        |bench| bench.radio.listen(),
        |bench| bench.radio.sleep(),
        |bench| bench.wake().map(drop),
        |bench| bench.radio.may_be_receiving().map(drop),
        |bench| bench.radio.fill_random(&mut [0; 2]),
        |bench| bench.radio.set_config(Config::new()),
        |bench| bench.radio.recover(),
        |bench| bench.radio.load(b"last"),
    ];
    steps.into_iter().try_for_each(|step| step(bench))
}

/// Runs `upset` once `transfer` more transactions have passed, and one more.
fn after_transfer(bench: &Bench, transfer: u32, upset: impl FnOnce(&chip::Model) + 'static) {
    let (model, mut before) = (bench.model.clone(), 0..transfer);
    let is_due = move |_: &[u8]| before.next().is_none();
    bench
        .model
        .host()
        .once_after(is_due, move |_| upset(&model));
}

/// A new bench for each transfer of the workout, without the options that save power and with.
fn each_transfer() -> impl Iterator<Item = (Bench, u32)> {
    [Board::CAPTURE, Board::FRUGAL]
        .into_iter()
        .flat_map(|board| {
            let new_bench = move || Bench::on(lone_model(), board, Config::new());
            let mut bench = new_bench();
            let before = bench.model.host().transactions();
            workout(&mut bench).unwrap();
            let count = bench.model.host().transactions() - before;
            assert!(count > 50);
            (0..count as u32).map(move |transfer| (new_bench(), transfer))
        })
}

fn error_of_new(board: Board, prepare: impl FnOnce(&chip::Model)) -> Error {
    let model = lone_model();
    prepare(&model);
    let error = chip::drive(&model, board.host(&model), Config::new()).unwrap_err();
    assert!(model.host().node().now().as_micros() < 20_000);
    error
}

#[test]
fn a_missing_chip_a_wrong_chip_and_a_bus_error_each_have_their_own_error() {
    let with_fault = |fault| {
        error_of_new(Board::CAPTURE, |model| {
            model.host().set_bus_fault(Some(fault))
        })
    };
    assert_eq!(with_fault(BusFault::StuckLow), Error::NoChip);
    assert_eq!(with_fault(BusFault::StuckHigh), Error::NoChip);
    assert!(matches!(with_fault(BusFault::Failing), Error::Bus(_)));

    let wrong = error_of_new(Board::CAPTURE, |model| chip::set_identity(model, 0x03));
    assert_eq!(wrong, Error::WrongChip { id: 0x03 });
    assert_eq!(
        wrong.to_string(),
        "another chip answers, with the identity 0x03"
    );
}

#[test]
fn an_spi_rate_that_the_chip_cannot_take_is_refused() {
    for spi_hz in [0, MAX_SPI_HZ + 1] {
        let error = error_of_new(
            Board {
                spi_hz,
                ..Board::CAPTURE
            },
            |_| (),
        );
        assert_eq!(error, Error::SpiRate { max_hz: MAX_SPI_HZ });
    }
}

#[test]
fn the_test_of_the_bus_notices_one_wrong_byte_at_either_end_of_the_frame() {
    for wrong_byte in [None, Some(1), Some(124)] {
        let model = lone_model();
        let mut radio = Board::CAPTURE.drive(&model, Config::new()).unwrap();
        if let Some(access) = wrong_byte.map(chip::clear_loaded_byte) {
            let spoil = move |host: &selfslot_chip_models::Host| host.spi().write(&access).unwrap();
            model.host().once_after(|mosi| mosi.len() > 125, spoil);
        }
        assert_eq!(radio.test_bus().err(), wrong_byte.map(|_| Error::Garbled));
        radio.listen().unwrap();
        assert_eq!(radio.test_bus(), Err(Error::WrongState));
    }
}

#[test]
fn a_bus_error_at_any_transfer_is_reported_and_recovered_from() {
    for (mut bench, transfer) in each_transfer() {
        bench
            .model
            .host()
            .set_bus_fault(Some(BusFault::FailOnceAfter(transfer)));
        let result = workout(&mut bench);
        assert!(
            matches!(result, Err(Error::Bus(_))),
            "transfer {transfer}: {result:?}"
        );
        assert_eq!(bench.try_receive(), Err(Error::NeedsRecovery));
        assert_eq!(bench.radio.load(b"abc"), Err(Error::NeedsRecovery));
        bench.expect_recovery();
    }
}

#[test]
fn a_chip_that_vanishes_at_any_transfer_is_reported_in_bounded_time() {
    for fault in [BusFault::StuckLow, BusFault::StuckHigh] {
        for (mut bench, transfer) in each_transfer() {
            after_transfer(&bench, transfer, move |model| {
                model.host().set_bus_fault(Some(fault))
            });
            let start = bench.node().now();
            let result = workout(&mut bench).and_then(|()| bench.radio.load(b"abc"));
            assert_eq!(
                result,
                Err(Error::NoChip),
                "{fault:?} after transfer {transfer}"
            );
            assert!(bench.node().now() - start < us(60_000));
            bench.model.host().set_bus_fault(None);
            bench.expect_recovery();
        }
    }
}

#[test]
fn a_silent_reset_at_any_transfer_is_reported_unless_it_does_no_harm() {
    for (mut bench, transfer) in each_transfer() {
        after_transfer(&bench, transfer, chip::Model::reset_silently);
        let result = workout(&mut bench).and_then(|()| bench.radio.load(b"abc"));
        match result.and_then(|()| bench.radio.listen()) {
            // The driver was about to reset the chip itself.
            Ok(()) => bench.expect_working(),
            Err(_) => bench.expect_recovery(),
        }
    }
}

#[test]
fn a_silent_reset_is_named_by_the_next_load_or_receive() {
    let calls: [Call; 2] = [
        |bench| bench.radio.load(b"abc"),
        |bench| bench.try_receive().map(drop),
    ];
    for call in calls {
        let mut bench = Bench::new();
        bench.model.reset_silently();
        assert_eq!(call(&mut bench), Err(Error::ChipReset));
        bench.expect_recovery();
    }
}

#[test]
fn a_send_whose_end_is_never_signalled_fails_in_bounded_time() {
    let mut bench = Bench::new();
    chip::withhold_end_of_send(&bench.model);
    bench.start(b"abc").unwrap();
    assert_eq!(bench.finish(), Err(Error::SendFailed));
    bench.expect_recovery();
}

#[test]
fn a_stopped_clock_hangs_no_call() {
    let stopped = Board {
        tick: 1 << 20,
        ..Board::CAPTURE
    };
    let model = lone_model();
    let host = stopped.host(&model).with_jitter(us(10));
    let mut radio = chip::drive(&model, host, Config::new()).unwrap();
    radio.sleep().unwrap();
    radio.recover().unwrap();
    radio.load(b"abc").unwrap();
    let at = Instant::ZERO + radio.timing().send_latency() + us(100);
    assert_eq!(radio.transmit(at), Ok(SendOutcome::TooLate));
    assert!(model.host().node().now().as_micros() < 10_000);
}

#[test]
fn a_call_out_of_turn_is_an_error_and_harms_nothing() {
    let mut bench = Bench::new();
    let out_of_turn = Some(nb::Error::Other(Error::WrongState));
    assert_eq!(bench.radio.transmit(Instant::MAX).err(), out_of_turn);
    for len in [0, 2, 126, 300] {
        assert_eq!(
            bench.radio.load(&vec![0; len]),
            Err(Error::FrameLength { len })
        );
    }
    bench.start(b"abc").unwrap();
    assert_eq!(bench.radio.load(b"def"), Err(Error::WrongState));
    assert_eq!(bench.radio.listen(), Err(Error::WrongState));
    bench.finish().unwrap();
    bench.radio.sleep().unwrap();
    assert_eq!(bench.radio.load(b"def"), Err(Error::WrongState));
    assert_eq!(bench.radio.finish_transmit().err(), out_of_turn);
    bench.radio.listen().unwrap();
    bench.expect_working();
}

#[test]
fn a_failing_pin_and_a_failing_edge_source_each_have_their_own_error() {
    #[derive(Clone)]
    struct Broken;
    impl ErrorType for Broken {
        type Error = ErrorKind;
    }
    impl OutputPin for Broken {
        fn set_low(&mut self) -> Result<(), ErrorKind> {
            Err(ErrorKind::Other)
        }
        fn set_high(&mut self) -> Result<(), ErrorKind> {
            Err(ErrorKind::Other)
        }
    }
    let model = lone_model();
    let error = chip::error_with_pins(&model, Board::CAPTURE.host(&model), Broken);
    assert_eq!(error, Some(Error::Pin));

    let board = Board {
        edges_fail_at: TrueTime::from_micros(10_000),
        ..Board::CAPTURE
    };
    let mut bench = Bench::on(model, board, Config::new());
    bench.wait(10_000);
    assert_eq!(bench.try_receive(), Err(Error::Edge));
}
