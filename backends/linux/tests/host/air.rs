use std::fs;
use std::os::unix::net::UnixDatagram;
use std::path::Path;

use selfslot::{Address, Clock, Duration, Instant, MAX_FRAME_LEN, Radio, SendOutcome};
use selfslot_linux::{Air, Channel, Error, MonotonicClock, VirtualRadio};

use crate::eventually;

fn listening(air: Air) -> VirtualRadio {
    let mut radio = air.with_send_window(Duration::from_secs(1)).open().unwrap();
    radio.listen().unwrap();
    radio
}

fn radios<const N: usize>(folder: &Path) -> [VirtualRadio; N] {
    [(); N].map(|()| listening(Air::new(folder)))
}

/// Sends `frame` from each radio, `spacing` after the one before, and returns the first's SFD.
fn send(senders: &mut [&mut VirtualRadio], frame: &[u8], spacing: Duration) -> Instant {
    // Only several senders need a lead that no delay between their calls can use up.
    let lead = Duration::from_micros(if senders.len() > 1 { 200_000 } else { 300 });
    eventually(|| {
        senders
            .iter_mut()
            .for_each(|radio| radio.load(frame).unwrap());
        let at = MonotonicClock.now() + lead;
        let started = (0..).zip(&mut *senders).all(|(turn, radio)| {
            radio.transmit(at + spacing * turn).unwrap() == SendOutcome::Started
        });
        for radio in &mut *senders {
            match started {
                true => eventually(|| radio.finish_transmit().ok()),
                false => radio.listen().unwrap(),
            }
        }
        started.then_some(at)
    })
}

fn heard(radio: &mut VirtualRadio) -> Vec<(Vec<u8>, Instant)> {
    let mut buffer = [0; MAX_FRAME_LEN];
    let next = || {
        let reception = radio.receive(&mut buffer).ok()?;
        Some((buffer[..reception.len].to_vec(), reception.timestamp))
    };
    std::iter::from_fn(next).collect()
}

#[track_caller]
fn assert_hears(receiver: &mut VirtualRadio, sender: &mut VirtualRadio) {
    let at = send(&mut [sender], b"abc", Duration::ZERO);
    assert_eq!(heard(receiver), [(b"abc".to_vec(), at)]);
}

#[test]
fn frames_collide_exactly_when_their_airtimes_overlap() {
    let folder = tempfile::tempdir().unwrap();
    let [mut a, mut b, mut c] = radios(folder.path());
    let airtime = a.timing().airtime(3);
    // An attempt that a delay spoiled may have left an earlier frame.
    let heard_since = |radio: &mut VirtualRadio, at| {
        let mut frames = heard(radio);
        frames.retain(|(_, timestamp)| *timestamp >= at);
        frames
    };

    let at = send(
        &mut [&mut a, &mut b],
        b"one",
        airtime - Duration::from_micros(1),
    );
    for radio in [&mut a, &mut b, &mut c] {
        assert_eq!(heard_since(radio, at), []);
    }

    let at = send(&mut [&mut a, &mut b], b"two", airtime);
    let expected = [at, at + airtime].map(|at| (b"two".to_vec(), at));
    assert_eq!(heard_since(&mut c, at), expected);
}

#[test]
fn channels_are_apart_and_power_shows_in_the_signal() {
    let folder = tempfile::tempdir().unwrap();
    let air = Air::new(folder.path());
    let mut sender = listening(air.clone().with_power_dbm(-7));
    let mut near = listening(air.clone());
    let mut far = listening(air.with_channel(Channel::MAX));

    send(&mut [&mut sender], b"abc", Duration::ZERO);
    assert_eq!(
        near.receive(&mut [0; MAX_FRAME_LEN]).unwrap().rssi.as_dbm(),
        -67
    );
    assert_eq!(heard(&mut far), []);
}

#[test]
fn a_sender_out_of_range_is_not_heard_and_disturbs_nobody() {
    let folder = tempfile::tempdir().unwrap();
    let [mut near, mut far] = radios(folder.path());
    let mut limited =
        listening(Air::new(folder.path()).with_senders_in_range([near.free_address()]));

    send(&mut [&mut far], b"far", Duration::ZERO);
    assert!(!limited.may_be_receiving().unwrap());
    assert_eq!(heard(&mut limited), []);

    let at = send(&mut [&mut near, &mut far], b"both", Duration::ZERO);
    assert!(limited.may_be_receiving().unwrap());
    assert_eq!(heard(&mut limited).last(), Some(&(b"both".to_vec(), at)));
}

#[test]
fn addresses_are_distinct_and_are_reused_and_no_file_stays() {
    let folder = tempfile::tempdir().unwrap();
    let air = Air::new(folder.path());
    let chosen = air.clone().with_address(Address::new(2)).open().unwrap();
    let [mut a, b] = radios(folder.path());
    assert_eq!(
        [&a, &chosen, &b].map(|radio| radio.free_address().get()),
        [1, 2, 3]
    );

    // `a` gets to know the socket that the heir replaces.
    send(&mut [&mut a], b"old", Duration::ZERO);
    drop(b);
    let mut heir = listening(air);
    assert_eq!(heir.free_address().get(), 3);
    assert_hears(&mut heir, &mut a);

    drop((a, chosen, heir));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn stale_sockets_are_taken_over_and_other_files_are_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let file = |number| folder.path().join(format!("selfslot-000{number}.sock"));
    for stale in [1, 9] {
        UnixDatagram::bind(file(stale)).unwrap();
    }
    fs::write(file(2), "mine").unwrap();

    let [mut a, mut b] = radios(folder.path());
    assert_eq!([&a, &b].map(|radio| radio.free_address().get()), [1, 3]);
    assert_hears(&mut a, &mut b);
    assert_eq!(fs::read_to_string(file(2)).unwrap(), "mine");
}

#[test]
#[cfg(target_os = "linux")]
fn a_long_and_missing_folder_works_even_after_it_is_deleted() {
    let parent = tempfile::tempdir().unwrap();
    let folder = parent.path().join("x".repeat(200)).join("y".repeat(200));
    let [mut a, mut b] = radios(&folder);
    assert_hears(&mut a, &mut b);

    fs::remove_dir_all(&folder).unwrap();
    send(&mut [&mut a], b"back", Duration::ZERO);
    assert_hears(&mut a, &mut b);
}

#[test]
fn a_radio_whose_socket_is_deleted_rejoins() {
    let folder = tempfile::tempdir().unwrap();
    let [mut a, mut b] = radios(folder.path());
    fs::remove_file(folder.path().join("selfslot-0001.sock")).unwrap();
    for _ in 0..2 {
        assert_hears(&mut b, &mut a);
    }
    assert_hears(&mut a, &mut b);
}

#[test]
fn a_file_in_place_of_the_folder_is_named_and_escaped() {
    let parent = tempfile::tempdir().unwrap();
    let file = parent.path().join("a\x1bb");
    fs::write(&file, "").unwrap();
    let Err(Error::Setup(problem)) = Air::new(file).open() else {
        panic!("a file is no folder");
    };
    assert!(
        problem
            .to_string()
            .ends_with(r#"a\u{1b}b" cannot be joined: not a directory"#)
    );
}

#[test]
fn a_radio_that_is_never_read_costs_the_others_nothing() {
    let folder = tempfile::tempdir().unwrap();
    // Together they hold more unread datagrams than one socket may have outstanding.
    let _suspended: [_; 40] = radios(folder.path());
    let [mut a, mut b] = radios(folder.path());
    for _ in 0..30 {
        assert_hears(&mut a, &mut b);
    }
}
