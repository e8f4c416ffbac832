//! Keys, acknowledgements and sleep, on the virtual air.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use serde_json::json;

use crate::process::{Process, assert_has, captured, finish, new_key, objects, on_air, program};

fn start(folder: &Path, flags: &str) -> Process {
    let common = "--json --status-every 1 --slots 6 --slot-us 30000";
    Process::start(&mut on_air(folder, &format!("{common} {flags}")))
}

fn contains(haystack: &[u8], needle: &[u8]) -> bool {
    haystack.windows(needle.len()).any(|it| it == needle)
}

#[test]
fn keygen_makes_a_new_private_key_and_spares_an_old_one() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("key");
    new_key(folder.path(), "key");
    let first = fs::read_to_string(&file).unwrap();
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert_has(&finish(program("keygen").arg(&file), 1).stderr(), "exists");
    assert_eq!(fs::read_to_string(&file).unwrap(), first);

    let second = finish(&mut program("keygen"), 0).stdout();
    assert_ne!(first, second);
    for key in [first, second] {
        assert!(key.len() == 33 && u128::from_str_radix(key.trim_end(), 16).is_ok());
    }
}

#[test]
fn a_bad_key_file_is_explained_and_never_quoted() {
    const KEY: &str = "5ec2e75ec2e75ec2e75ec2e75ec2e700";
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("key");
    let refusal =
        |path: &Path| finish(on_air(folder.path(), "").arg("--key-file").arg(path), 1).stderr();
    assert_has(&refusal(&file), "cannot be read");
    fs::write(&file, &KEY[..30]).unwrap();
    for (path, cause) in [
        (&*file, "has 30 digits"),
        (Path::new(KEY), "was given a key"),
    ] {
        let said = refusal(path);
        assert!(said.contains(cause) && !said.contains("5ec2e7"), "{said}");
    }

    fs::write(&file, KEY).unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o644)).unwrap();
    let node = start(folder.path(), &format!("--key-file {}", file.display()));
    node.wait_to_say("other users can read the key file");
}

#[test]
fn only_holders_of_the_key_talk_or_read_and_nothing_shows_it() {
    let folder = tempfile::tempdir().unwrap();
    let (air, pcap) = (folder.path(), folder.path().join("sent.pcap"));
    let (key, other_key) = (new_key(air, "key"), new_key(air, "other"));
    let mut sender = start(air, &format!("--address 1 {key} --pcap {}", pcap.display()));
    let receiver = start(air, &format!("--address 2 {key}"));
    let sniffers = [&*key, &other_key].map(|key| start(air, &format!("sniff {key}")));
    let is_read = |it: &serde_json::Value| it["from"] == 1 && it["kind"] == "data";
    sender.repeat_until(b"attack at dawn", || {
        receiver.stdout().contains("attack at dawn")
            && objects(&sniffers[0].stdout()).iter().any(is_read)
    });
    sniffers[0].wait_to_say("a node with these flags joins it");
    let shut_out = objects(&sniffers[1].stdout());
    assert!(!shut_out.is_empty() && shut_out.iter().all(|it| it["kind"] == "sealed"));

    for (flags, setting) in [
        (&*other_key, "another key"),
        ("", "only one of the two has a key"),
    ] {
        let stranger = start(air, &format!("--address 3 {flags}"));
        stranger.wait_to_say(setting);
        assert_has(&stranger.stderr(), "the same `--key-file`");
        assert_eq!(stranger.stdout(), "");
    }

    sender.interrupt();
    let text = fs::read_to_string(air.join("key")).unwrap();
    let bytes = u128::from_str_radix(text.trim(), 16).unwrap().to_be_bytes();
    for process in [&sender, &receiver, &sniffers[0]] {
        assert!(!(process.stdout() + &process.stderr()).contains(&text[..16]));
    }
    for frame in captured(&pcap) {
        assert!(!contains(&frame, b"dawn") && !contains(&frame, &bytes));
    }
}

#[test]
fn addressed_lines_arrive_once_and_in_order_or_are_reported() {
    let folder = tempfile::tempdir().unwrap();
    let [mut sender, receiver, bystander] =
        [1, 2, 3].map(|address| start(folder.path(), &format!("--acks --address {address}")));
    sender.wait_until(|| {
        let neighbours = &sender.latest("status")["neighbours"];
        neighbours[0]["hears_us"] == true && neighbours[1]["hears_us"] == true
    });
    sender.type_line(b"@2 one\n@9 nobody\n@1 myself\n@0x0002 two\n@2 three");
    sender.wait_until(|| {
        let status = sender.latest("status");
        status["confirmed"] == 3 && !sender.latest("undelivered").is_null()
    });
    sender.type_line(b"@9 too late");
    sender.wait_until(|| sender.latest("status")["sent"] == 5);
    sender.interrupt();

    let messages = objects(&receiver.stdout());
    assert!(
        messages
            .iter()
            .map(|it| &it["text"])
            .eq(["one", "two", "three"])
    );
    assert_eq!(bystander.stdout(), "");
    assert_has(
        &sender.stderr(),
        "line 3 is not sent: no neighbour can have the address 0x0001",
    );
    let reports = objects(&sender.stderr())
        .into_iter()
        .filter(|it| it["type"] == "undelivered");
    let reports: Vec<_> = reports
        .map(|it| json!([it["line"], it["to"], it["text"]]))
        .collect();
    assert_eq!(
        reports,
        [json!([2, 9, "nobody"]), json!([6, 9, "too late"])]
    );
}

#[test]
fn a_sleeping_node_rests_its_radio_and_still_gets_its_lines() {
    let folder = tempfile::tempdir().unwrap();
    let flags = format!("--sleep --acks {}", new_key(folder.path(), "key"));
    let sleeper = start(folder.path(), &format!("{flags} --address 1"));
    let mains = start(folder.path(), &format!("{flags} --address 2 --stay-awake"));
    sleeper.wait_until_dozing();
    mains.type_line(b"@1 wake up");
    sleeper.wait_until(|| sleeper.stdout().contains("wake up"));
}
