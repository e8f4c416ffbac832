use selfslot_sim::topology::Topology;

const PLAIN: &str = "from,to,pdr\n1,2,0.75\n2,1,1\n2,300,0.5\n";

fn links(bytes: &[u8]) -> Vec<(u16, u16, f64)> {
    let topology = Topology::from_csv(bytes)
        .unwrap_or_else(|error| panic!("{}: {error}", bytes.escape_ascii()));
    let address = |index: usize| topology.sites()[index].address.get();
    topology
        .links()
        .map(|link| (address(link.from), address(link.to), link.ratio))
        .collect()
}

#[test]
fn files_read_the_same_however_they_were_saved() {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{PLAIN}");
    let variants: Vec<Vec<u8>> = vec![
        PLAIN.into(),
        marked.as_str().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(PLAIN, u16::to_le_bytes),
        PLAIN.replace('\n', "\r\n").into(),
        PLAIN.replace('\n', "\r").into(),
        PLAIN.replace(',', ";").replace('.', ",").into(),
        PLAIN.replace(',', "\t").into(),
        PLAIN.replace(',', "  ").into(),
        PLAIN.replace(',', " , ").into(),
        PLAIN.replace('\n', ",,\n\n,,\n").into(),
        PLAIN.to_uppercase().trim_end().into(),
        format!("Links from hall to roof, 2018\n\n{PLAIN}# the end\n").into(),
        format!("```csv\n{PLAIN}```\n").into(),
        format!("sep=,\n{PLAIN}{PLAIN}").into(),
        [b"Messung B\xfcro\n", PLAIN.as_bytes()].concat(),
        "Site survey\n1,2,0.75\n2,1\n2,300,.5\n".into(),
        "\"1\",\"2\",\"0,75\"\n0x2,1,100%\n2.000e+00,0x12c,5e-1\n".into(),
        ",PDR (%),dst,src,note\n0,75,2,1,\"a, b\"\n1,100,1,2\n2,50,300,2,7\n".into(),
    ];
    for bytes in variants {
        assert_eq!(links(&bytes), [(1, 2, 0.75), (2, 1, 1.0), (2, 300, 0.5)]);
    }
}

#[test]
fn a_link_without_a_ratio_is_perfect() {
    for text in ["1,2", "1,2,\n", "from,to\n1,2,\n", "from,to,pdr\n1,2\n"] {
        assert_eq!(links(text.as_bytes()), [(1, 2, 1.0)]);
    }
}

#[test]
fn a_dead_link_still_names_its_nodes() {
    let topology = Topology::from_csv(b"0,9,0\n").unwrap();
    assert_eq!((topology.sites().len(), topology.links().count()), (2, 0));
}

#[test]
fn wrong_and_ambiguous_files_are_refused_with_line_and_cause() {
    let hub: String = (1..=255).map(|leaf| format!("0,{leaf}\n")).collect();
    let crowd: String = (0..32_501)
        .map(|pair| format!("{},{}\n", 2 * pair, 2 * pair + 1))
        .collect();
    for (text, expected) in [
        ("", "the file has no links"),
        ("from,to\n", "the file has no links"),
        ("PK\u{3}\u{4}\0\0", "not a text file"),
        (
            "1,2\r\n\r\n\r\n2,x\r\n",
            r#"line 4: "x" is not a node address"#,
        ),
        ("1,x\n1,2\n", r#"line 1: "x" is not a node address"#),
        ("1 ,2x\n1,2\n", r#"line 1: "2x" is not a node address"#),
        (
            "node a,2\n1,2\n",
            r#"line 1: "node a" is not a node address"#,
        ),
        ("from,to\nhall,roof\n", r#"line 2: "hall" is not"#),
        ("1,2\n#N/A,2\n", r##"line 2: "#N/A" is not"##),
        ("1,2\n1,65534\n", "line 2: \"65534\" is not"),
        ("1;2\n1.000;2\n", "line 2: \"1.000\" is not"),
        ("1,2\n\u{1b}[2J,2\n", r#"line 2: "\u{1b}[2J" is not"#),
        (
            "1,2,0,5\n",
            "line 1: 4 values in a table of 3 columns; a decimal comma",
        ),
        ("1,2,95\n", r#"line 1: pdr "95" is not a ratio"#),
        ("1,2,NaN\n", r#"line 1: pdr "NaN" is not a ratio"#),
        ("1,2,-0.1\n", r#"line 1: pdr "-0.1" is not a ratio"#),
        ("1,2.5\n", r#"line 1: "2.5" is not"#),
        ("1,-2\n", r#"line 1: "-2" is not"#),
        ("from,to,pdr\n1,2,\n", "line 2: pdr is empty"),
        ("1,2,\n2,1,0.5\n", "line 1: pdr is empty"),
        ("3,3\n", "line 1: node 3 has a link to itself"),
        (
            "1,2,0.5\n1,2,0.6\n",
            "line 2: the link from 1 to 2 has pdr 0.6 here and 0.5 on line 1",
        ),
        ("1,2\n2;1\n", r#"line 2: found only "2;1""#),
        ("3;4\n1,2\n", r#"line 2: found only "1,2""#),
        (
            "from,to,pdr,note\n1,2,1,\"open\n2,1,1\n",
            "line 2: a quotation mark",
        ),
        ("a,b,distance\n1,2,0.5\n", "line 1: unknown columns"),
        ("node a,node b,loss\n1,2,0.5\n", "line 1: unknown columns"),
        (
            "from,to,loss\n1,2,0.1\n",
            r#"line 2: column "loss" is ambiguous"#,
        ),
        (
            "from,to,pdr,pdr\n1,2,0.1,1\n",
            r#"line 2: column "pdr" is ambiguous"#,
        ),
        (&hub, "line 255: node 0 exceeds the limit of 254 neighbours"),
        (
            &",".repeat(70_000),
            "line 1: the limit for a line is 65536 bytes",
        ),
        (&crowd, "line 32501: the limit is 65000 nodes"),
    ] {
        let message = Topology::from_csv(text.as_bytes())
            .expect_err(expected)
            .to_string();
        assert!(message.contains(expected), "{message:?} lacks {expected:?}");
    }
}
