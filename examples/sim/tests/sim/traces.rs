//! K7 traces, compressed files, mirrored links and link strengths.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use selfslot_sim::topology::{FileError, FileOptions, Topology};

pub(crate) const TRACE: &str = r#"{"location": "lab", "channels": [11, 12, 26], "node_count": 3}
datetime,src,dst,channel,mean_rssi,pdr,tx_count
2024-05-01T10:00:00.0,0,1,11,-60.5,1.0,100
2024-05-01T10:00:00.0,0,1,26,-88.0,0.25,100
2024-05-01T10:00:10.0,1,0,11,-71.0,0.75,100
2024-05-01T11:00:00.0,0,1,11,-70.5,0.5,100
2024-05-01T12:00:00.0,0,1,11,,0.0,100
2024-05-01T12:00:00.0,,,11,-70.0,0.7,100
2024-05-01T12:00:10.0,1,2,,-80.0,1.0,100
"#;

fn on_channel(channel: u8) -> FileOptions {
    FileOptions {
        channel: Some(channel),
        ..FileOptions::default()
    }
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn read(bytes: &[u8], options: FileOptions) -> Result<Topology, FileError> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    Topology::read_with(file.path(), options)
}

/// Each link's ends, ratio and strength.
fn links(topology: &Topology) -> Vec<(usize, usize, f64, f64)> {
    let links = topology.links();
    links
        .map(|l| (l.from, l.to, l.ratio, topology.strength(l.from, l.to)))
        .collect()
}

#[test]
fn a_link_is_the_mean_of_its_rows_on_the_channel() {
    let (head, tail) = TRACE.as_bytes().split_at(200);
    let without_json = TRACE.split_once('\n').unwrap().1;
    for bytes in [
        TRACE.into(),
        gzip(TRACE.as_bytes()),
        [gzip(head), gzip(tail)].concat(),
        without_json.into(),
        without_json.replace("mean_rssi", "Mean RSSI").into(),
        TRACE
            .replace("-60.5", "(60.5)")
            .replace("-71.0", "71.0-")
            .into(),
    ] {
        let topology = read(&bytes, on_channel(11)).unwrap();
        assert_eq!(
            links(&topology),
            [(0, 1, 0.5, -65.5), (1, 0, 0.75, -71.0), (1, 2, 1.0, -80.0)]
        );
        assert_eq!(
            topology.warnings(),
            ["left out 1 of the trace's rows for lack of a src or dst"]
        );
        let error = read(&bytes, FileOptions::default()).unwrap_err();
        assert!(matches!(error, FileError::SeveralChannels(_)), "{error}");
    }
}

#[test]
fn a_lone_channel_needs_no_choice_and_a_missing_one_is_refused() {
    let lone = TRACE.replace(",26,-88", ",11,-88");
    assert_eq!(
        Topology::from_csv(lone.as_bytes()).unwrap().ratio(0, 1),
        0.4375
    );
    let error = read(TRACE.as_bytes(), on_channel(12)).unwrap_err();
    assert!(error.to_string().ends_with("--channel 12, only for 11, 26"));
}

#[test]
fn a_plain_table_may_note_channels() {
    let topology = Topology::from_csv(b"from,to,pdr,channel\n1,2,1,11\n2,1,1,26\n").unwrap();
    assert_eq!(topology.links().count(), 2);
}

#[test]
fn the_size_limit_applies_after_decompression_and_admits_a_full_trace() {
    let bomb = gzip(&vec![b'\n'; 1 << 20]).repeat(33);
    let error = read(&bomb, FileOptions::default()).unwrap_err();
    assert!(matches!(error, FileError::TooLarge), "{error}");

    let full = TRACE.to_owned() + &"2024-05-02T10:00:00.0,2,1,11,-75.25,0.5,100\n".repeat(120_000);
    assert!(full.len() > 5_000_000);
    assert_eq!(
        read(&gzip(full.as_bytes()), on_channel(11))
            .unwrap()
            .ratio(2, 1),
        0.5
    );
}

#[test]
fn a_download_that_broke_off_is_refused() {
    let whole = gzip(TRACE.as_bytes());
    let error = read(&whole[..whole.len() - 10], on_channel(11)).unwrap_err();
    assert!(matches!(error, FileError::Gzip(_)), "{error}");
}

#[test]
fn mirroring_adds_only_what_the_file_leaves_unsaid() {
    let options = FileOptions {
        both_ways: true,
        ..FileOptions::default()
    };
    let text = b"from,to,pdr,RSSI (dBm)\n0,1,0.5,-80\n1,2,1,-50\n2,1,0,\n";
    let topology = Topology::from_text(text, options).unwrap();
    assert_eq!(
        links(&topology),
        [(0, 1, 0.5, -80.0), (1, 0, 0.5, -80.0), (1, 2, 1.0, -50.0)]
    );
}

#[test]
fn an_unmeasured_strength_falls_with_length_and_loss() {
    let mut line = Topology::line(11);
    line.set_link(0, 10, 1.0);
    line.set_link(1, 2, 0.5);
    assert_eq!(
        [(0, 1), (0, 10), (1, 2)].map(|(a, b)| line.strength(a, b)),
        [-60.0, -90.0, -75.0]
    );
    let file = Topology::from_csv(b"from,to,pdr,rssi\n1,2,0.5,n/a\n").unwrap();
    assert_eq!(file.strength(0, 1), -75.0);
    assert!(file.warnings()[0].contains("estimated from pdr"));
}
