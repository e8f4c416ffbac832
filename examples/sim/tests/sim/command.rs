use std::fs;

use serde_json::Value;

use crate::process::{json, sim, sim_in};

#[test]
fn the_default_run_tells_of_convergence_and_shows_the_schedule() {
    let (ran, line) = (sim(""), json(&sim("--json")));
    assert_eq!(ran.status, 0);
    assert!(
        ran.out
            .contains(&format!("Converged at frame {},", line["converged_frame"]))
    );
    let printed: Vec<_> = ran
        .out
        .rsplit(":\n")
        .next()
        .unwrap()
        .split_whitespace()
        .collect();
    let slots: Vec<_> = (1..=25)
        .map(|address| line["slots"][address.to_string()].to_string())
        .collect();
    assert_eq!(printed, slots);
}

#[test]
fn json_has_its_keys_and_counts_receptions_from_five_frames_later() {
    let line = json(&sim("--json --topology line:3 --frames 80 --seed 9"));
    let keys: Vec<_> = line
        .as_object()
        .unwrap()
        .keys()
        .map(String::as_str)
        .collect();
    let expected = "converged_frame data_collisions_after data_receptions_after duty_cycle hops nodes \
        payloads_delivered seed slot_changes_after slot_count slots unicast_arrived \
        unicast_duplicates unicast_falsely_confirmed unicast_finished";
    assert_eq!(keys.join(" "), expected);
    let number = |key: &str| line[key].as_u64().unwrap();
    assert_eq!(
        ["seed", "nodes", "hops", "slot_count"].map(number),
        [9, 3, 2, 9]
    );
    assert_eq!(
        number("data_receptions_after"),
        4 * (80 - 5 - number("converged_frame"))
    );
}

#[test]
fn runs_equal_single_seeds_in_order() {
    let args =
        "--json --topology disk:12 --frames 60 --loss 0.1 --drift-ppm 40 --jitter-us 50 --corrupt";
    let singles: String = (5..11)
        .map(|seed| sim(&format!("{args} --seed {seed}")).out)
        .collect();
    assert_eq!(singles.lines().count(), 6);
    assert_eq!(sim(&format!("{args} --seed 5 --runs 6")).out, singles);
    assert!(
        sim("--runs 3 --topology line:3")
            .out
            .contains("3 of 3 runs converged: mean frame")
    );
}

#[test]
fn too_few_slots_give_status_1() {
    let ran = sim("--json --topology clique:5 --slots 4");
    assert_eq!(
        (ran.status, &json(&ran)["converged_frame"]),
        (1, &Value::Null)
    );
    assert_eq!(json(&sim("--json --frames 1"))["slots"]["1"], Value::Null);
}

#[test]
fn a_run_without_hops_has_not_converged_and_says_why() {
    assert_eq!(sim("--loss 0.5 --frames 40").err, "");
    assert_eq!(sim("--topology line:1").status, 0);
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("once.csv"), "1,2\n2,3\n").unwrap();
    for (args, hint) in [
        ("--topology line:2 --loss 0.51", "--loss above 0.5"),
        ("--topology once.csv", "--both-ways"),
    ] {
        let ran = sim_in(folder.path(), &format!("{args} --json"));
        assert_eq!(
            (ran.status, &json(&ran)["converged_frame"]),
            (1, &Value::Null)
        );
        assert!(
            ran.err.contains("hop apart") && ran.err.contains(hint),
            "{}",
            ran.err
        );
        assert!(
            sim_in(folder.path(), args)
                .out
                .contains("Did not converge: no two nodes")
        );
    }
    let ran = sim_in(folder.path(), "--topology once.csv --both-ways --json");
    assert_eq!((ran.status, json(&ran)["hops"].as_u64()), (0, Some(2)));

    fs::write(folder.path().join("islands.csv"), "1,2\n2,1\n3,4\n4,3\n").unwrap();
    let ran = sim_in(folder.path(), "--topology islands.csv");
    assert_eq!(ran.status, 0);
    assert!(ran.err.contains("2 parts"));
}

#[test]
fn the_shortest_slot_that_an_error_suggests_is_accepted() {
    for flags in [
        "",
        "--radio at86rf233",
        "--radio cc2520",
        "--guard-us 300",
        "--jitter-us 50",
    ] {
        let run = |micros: u64| {
            sim(&format!(
                "--topology line:2 --frames 1 --slot-us {micros} {flags}"
            ))
        };
        let refusal = run(3_000).err;
        let (_, advice) = refusal.split_once("works is ").expect(&refusal);
        let needed = advice.split(' ').next().unwrap().parse().unwrap();
        assert_eq!(
            [needed - 1, needed].map(|micros| run(micros).status == 2),
            [true, false],
            "{flags}"
        );
    }
}

#[test]
fn each_harsh_flag_changes_the_run() {
    let run = |flags: &str| {
        sim(&format!(
            "--json --topology disk:20 --loss 0.3 --frames 40 {flags}"
        ))
        .out
    };
    let kind = run("");
    assert_eq!(
        run("--loss-model flat --collisions receiver --busy-us 0"),
        kind
    );
    for flags in [
        "--loss-model bits",
        "--collisions capture",
        "--busy-us 30000",
    ] {
        let harsh = run(flags);
        assert!(!harsh.is_empty() && harsh != kind, "{flags}");
    }
}

#[test]
fn payloads_of_one_byte_are_counted() {
    let ran = sim("--topology star:27 --profile paper --frames 60");
    assert!(ran.out.contains("of 1 bytes") && !ran.out.contains("received 0 intact"));
    assert!(!ran.out.contains("nobody sent"));
}

#[test]
fn large_degrees_and_slot_counts_fit() {
    for args in [
        "--topology star:70 --slots 255",
        "--topology clique:20",
        "--topology star:20 --profile paper --frames 400",
    ] {
        assert_eq!(sim(args).status, 0, "{args}");
    }
}

#[test]
fn networks_converge_through_the_real_drivers() {
    let args =
        "--json --topology grid:3x2 --slot-us 10000 --drift-ppm 40 --jitter-us 20 --frames 100";
    for radio in [
        "at86rf233",
        "cc2520",
        "nrf52840",
        "mixed",
        "mixed --corrupt",
    ] {
        let ran = sim(&format!("{args} --radio {radio}"));
        assert_eq!(ran.status, 0, "{radio}: {}", ran.err);
        assert!(json(&ran)["payloads_delivered"].as_u64().unwrap() > 14 * 30);
    }
    // The drivers' delays are in force: they leave no room in a slot that suits the mock.
    let status = |radio| sim(&format!("--slot-us 4700 --guard-us 100 --radio {radio}")).status;
    assert_eq!(["mock", "at86rf233", "cc2520"].map(status), [0, 2, 2]);
}

#[test]
fn bad_input_gives_status_2_and_names_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name| folder.path().join(name);
    fs::write(file("bad.csv"), "1,2\n2,x\n").unwrap();
    fs::write(file("good.csv"), "1,2\n2,1\n").unwrap();
    fs::write(file("two.k7"), crate::traces::TRACE).unwrap();
    fs::File::create(file("huge.csv"))
        .unwrap()
        .set_len(33 << 20)
        .unwrap();
    for (args, cause) in [
        ("--topology ring:5", "no such file or shape"),
        ("--topology grid:0x5", "whole numbers from 1"),
        ("--topology grid:5", "whole numbers from 1"),
        ("--topology grid:300x300", "65000 nodes"),
        ("--topology disk:99999999999999999999999", "65000 nodes"),
        ("--topology clique:256", "255 nodes"),
        ("--topology bad.csv", "line 2"),
        ("--topology huge.csv", "32 MiB"),
        (
            "--topology good.csv --channel 11",
            "--channel needs a K7 trace",
        ),
        ("--channel 11", "--channel needs a K7 trace"),
        (
            "--topology two.k7",
            "channels 11, 26; choose one with --channel",
        ),
        ("--topology star:40 --profile paper", "26 neighbours"),
        (
            "--topology star:27 --profile paper --traffic unicast",
            "payloads of 4 bytes",
        ),
        ("--slots 256 --pcap good.csv", "slot count 256"),
        ("--slot-us 1000", "too short"),
        ("--guard-us 10000", "half the slot"),
        ("--jitter-us 1500", "uncertainty"),
        ("--loss 10", "from 0 to 1"),
        ("--loss NaN", "from 0 to 1"),
        ("--runs 0", "--runs"),
        ("--pcap missing/air.pcap", "cannot write"),
        ("--topology good.csv --report ./good.csv", "named twice"),
    ] {
        let ran = sim_in(folder.path(), args);
        assert_eq!((ran.status, ran.out.as_str()), (2, ""), "{args}");
        assert!(ran.err.contains(cause), "{args}: {}", ran.err);
    }
    assert_eq!(fs::read(file("good.csv")).unwrap(), b"1,2\n2,1\n");
}

#[test]
fn a_report_is_self_contained_escaped_and_bounded() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a&b'.csv"), "1,2\n2,1\n2,3,0.2\n").unwrap();
    let page = |args: &str| {
        assert!(sim_in(folder.path(), &format!("{args} --report r.html")).status < 2);
        fs::read_to_string(folder.path().join("r.html")).unwrap()
    };
    let small = page("--topology a&b'.csv");
    assert!(small.contains("a&amp;b") && !small.contains("a&b"));
    assert_eq!(
        (
            small.matches("<svg").count(),
            small.matches("<circle").count()
        ),
        (5, 3)
    );
    for page in [
        small,
        page("--topology line:1 --frames 1"),
        page("--topology grid:40x40 --frames 22"),
        page("--topology line:2 --frames 20000"),
    ] {
        assert!(page.len() < 250_000, "{} bytes", page.len());
        assert!(
            ["src=", "href=", "url(", "<script", "NaN"]
                .iter()
                .all(|word| !page.contains(word))
        );
    }
}
